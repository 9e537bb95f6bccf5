import { randomBytes } from "node:crypto";
import { keyKinds, keyKindsTaken, type Finding, type Session } from "@postern/schema";
import { hash as bcrypt } from "bcryptjs";
import { keyFor } from "../../features/authentication/jwt/keys.ts";
import { rightOf } from "../../keys/caller.ts";
import type { KeyValue } from "../../keys/key-records.ts";
import type { Runtime } from "../../runtime.ts";
import type { Services } from "../../services.ts";

const BCRYPT_COST = 10;
const BCRYPT_BYTES = 72;

export function passwordOf(session: Session | undefined): string {
  return session?.basic_auth_data?.password ?? "";
}

/** Its client's list must be able to find it, and it shares its counters with that client's other tokens. */
export function isAccessToken(key: KeyValue): boolean {
  return Boolean(key.session.oauth_client_id) && !key.staysToken;
}

/**
 * Whether a key with the fields of another method is a token too, as in Tyk. It is while no API of its own takes
 * that method, so that nobody has cause to send its name in clear. One that is no token never becomes one this way.
 */
export function staysToken(
  session: Session,
  effective: Session,
  previous: KeyValue | undefined,
  { apis }: Runtime,
): boolean {
  const kinds = keyKinds(session);
  const wasToken = !previous || previous.staysToken || keyKinds(previous.session).includes("token");
  if (!wasToken || kinds.includes("token") || passwordOf(session) || session.certificate) return false;
  return !apis.stored.all().some(({ id }) => {
    const definition = rightOf(effective, id) && apis.definition(id);
    return definition && keyKindsTaken(definition).some((kind) => kinds.includes(kind));
  });
}

export function newHmacSecret(): string {
  return Buffer.from(randomBytes(16).toString("hex")).toString("base64");
}

export function lacksHmacSecret(session: Session): boolean {
  return Boolean(session.hmac_enabled && !session.hmac_string);
}

/**
 * Reading a key blanks its password, so a blank one on an update keeps the old. A certificate and an OAuth client
 * stay too: without them, a name that is no secret, or a token that was revoked with its client, would be a token.
 */
export async function withStoredCredentials(session: Session, previous?: Session): Promise<Session> {
  const password = passwordOf(session);
  const stored = { ...session };
  if (previous?.certificate) stored.certificate ||= previous.certificate;
  if (previous?.oauth_client_id) stored.oauth_client_id ||= previous.oauth_client_id;
  if (passwordOf(previous) && (!password || password === passwordOf(previous)))
    stored.basic_auth_data = previous?.basic_auth_data;
  else if (password)
    stored.basic_auth_data = { password: await bcrypt(password, BCRYPT_COST), hash_type: "bcrypt" };
  return stored;
}

/** What would keep a key's credentials from working, or surprise its owner. */
export function credentialWarnings(
  session: Session,
  previous: Session | undefined,
  { certificates }: Services,
): Finding[] {
  const warnings: Finding[] = [];
  const warn = (message: string, ...path: Finding["path"]): void => void warnings.push({ path, message });
  const unknown = "No certificate has this id, so the key cannot use it yet";
  const { certificate, rsa_certificate_id: rsaId, mtls_static_certificate_bindings: bound = [] } = session;
  if (certificate && !certificates.find(certificate)) warn(unknown, "certificate");
  for (const [index, id] of bound.entries())
    if (!certificates.find(id))
      warn("No stored certificate has this id", "mtls_static_certificate_bindings", index);
  const rsaKey = rsaId ? certificates.find(rsaId)?.publicKey : undefined;
  if (rsaId && rsaKey?.asymmetricKeyType !== "rsa")
    warn(rsaKey ? "This is not an RSA key" : unknown, "rsa_certificate_id");
  if (Buffer.byteLength(passwordOf(session)) > BCRYPT_BYTES)
    warn(`Only its first ${BCRYPT_BYTES} bytes count`, "basic_auth_data", "password");
  const secret = Buffer.from(session.jwt_data?.secret ?? "");
  if (
    secret.includes("-----BEGIN") &&
    (["rsa", "ecdsa"] as const).every((method) => typeof keyFor(method, secret) === "string")
  )
    warn("This is no RSA key of 2048 bits or more, nor an EC key", "jwt_data", "secret");
  const hadSecretOnly = previous && keyKinds(previous).every((kind) => kind === "hmac" || kind === "jwt");
  if (hadSecretOnly && keyKinds(session).includes("token"))
    warn("The key's id, which its clients have sent in clear, now works as a token. Rotate the key");
  return warnings;
}
