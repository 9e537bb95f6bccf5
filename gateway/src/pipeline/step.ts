import type { ApiKind, Definition, FieldPath, SecretReference } from "@postern/schema";
import type { PlanCertificates } from "../certificates/for-plan.ts";
import type { HeaderList } from "../http/header-list.ts";
import type { Services } from "../services.ts";
import type { Exchange } from "./exchange.ts";
import type { Refusal } from "./refusal.ts";

/** The step has taken the response over. */
export const RESPONDED = Symbol("responded");

/** Nothing lets the request go on. */
export type Verdict = undefined | Refusal | typeof RESPONDED;

export interface Step {
  /** Shown in the trace of Try it. */
  name: string;
  /** A step of authentication or of a key's rights, which a request that needs no key passes by. */
  needsKey?: boolean;
  run(exchange: Exchange): Verdict | Promise<Verdict>;
}

/** Where a body filter sends what it lets through. */
export interface ReplyOutput {
  /** Sends the head if it has not gone yet, and then the chunk. */
  write(chunk: string | Buffer): void;
  end(wholeBody?: Buffer): void;
  fail(refusal: Refusal): void;
  /** Starts the operation's timeout afresh, or with `false` stops it. */
  restartTimeout(running: boolean): void;
}

export interface BodyFilter {
  push(chunk: Buffer): void;
  end(): void;
}

export interface Reply {
  status: number;
  readonly headers: HeaderList;
  readonly output: ReplyOutput;
  /** Sees the body piece by piece. With neither this nor `edits`, the body streams through untouched. */
  filter?: BodyFilter;
  /** Each gets the whole body in turn, after every reply step has run, and may still change status and headers. */
  edits?: BodyEdit[];
  /** Gets the body as it was sent, if it was sent whole and is small enough to hold. It delays nothing. */
  onSent?: (body: Buffer) => void;
}

export type BodyEdit = (body: Buffer) => Buffer | Refusal | Promise<Buffer | Refusal>;

/** Stands in for the upstream's answer, and passes through the same reply steps. */
export interface LocalAnswer {
  status: number;
  headers: HeaderList;
  body: Buffer;
}

/** Runs when the head of the upstream's answer has arrived. */
export type ReplyStep = (exchange: Exchange, reply: Reply) => Refusal | undefined;

export interface CompileContext {
  apiId: string;
  kind: ApiKind;
  definition: Definition;
  services: Services;
  /** Differs for every saved state of the definition, and for every draft. */
  edition: string;
  /** The value of a secret. The plan is compiled again when that changes. */
  secret: (reference: SecretReference) => string;
  /** Likewise when one of these does. Ask for them while compiling, never while serving. */
  certificates: PlanCertificates;
}

/** Why a definition that passed its checks cannot be served here. */
export class CompileFault extends Error {
  readonly path: FieldPath;

  constructor(path: FieldPath, message: string) {
    super(message);
    this.path = path;
  }
}

/** Returns nothing if the feature is off. Throws `CompileFault` if it cannot be served. */
export type Compile<T> = (context: CompileContext) => T | undefined;
