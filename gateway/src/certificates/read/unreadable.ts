export type UnreadableReason =
  | "not-a-certificate"
  | "damaged"
  | "too-large"
  | "signing-request"
  | "lone-key"
  | "key-mismatch"
  | "several-keys"
  | "passphrase-needed"
  | "wrong-passphrase"
  | "too-costly"
  | "unsupported";

export class UnreadableCertificate extends Error {
  readonly reason: UnreadableReason;

  constructor(reason: UnreadableReason, message: string) {
    super(message);
    this.name = "UnreadableCertificate";
    this.reason = reason;
  }
}

/** Runs a parser, and gives whatever it throws without a reason of its own the reason of `failure`. */
export function orElse<T>(read: () => T, failure: () => UnreadableCertificate): T {
  try {
    return read();
  } catch (error) {
    throw error instanceof UnreadableCertificate ? error : failure();
  }
}

export function damaged(what: string): UnreadableCertificate {
  return new UnreadableCertificate("damaged", `The ${what} is damaged or cut short.`);
}
