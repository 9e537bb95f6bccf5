import type { Session } from "@postern/schema";
import { VersionConflict } from "@postern/store";
import type { Services } from "../../services.ts";
import { digestOf, matchesDigest, randomSecret } from "./secrets.ts";

const GRANTS = "oauth-grants";
const HANDLE_BYTES = 18;
const HANDLE_LENGTH = 24;

/** One consent of one user. Its record holds first the code, and then each refresh token in turn. */
export interface GrantValue {
  /** What can be traded in now. Nothing can once it is `spent`. */
  stage: "code" | "refresh" | "spent";
  clientId: string;
  epoch: string;
  apiId: string;
  /** Names the counters and MCP sessions of all its access tokens, so a refresh resets no quota. */
  subject: string;
  scopes: string[];
  keyRules: Session | undefined;
  code?: { redirectUri: string; isUriNamed: boolean; challenge: string; isPlain: boolean };
  accessId?: string;
}

interface Stored extends GrantValue {
  secretDigest: string;
}

export interface Grant extends Stored {
  id: string;
  version: number;
}

/** A grant, as a code or a refresh token names it. */
export interface Presented {
  grant: Grant;
  /** The part that all its codes and refresh tokens share. */
  handle: string;
  /** Whether this is the one that can be traded in now. If not, it is an earlier one. */
  isCurrent: boolean;
}

export class Grants {
  readonly #services: Services;

  constructor(services: Services) {
    this.#services = services;
  }

  /** Returns the code. */
  open(value: GrantValue, ttlMs: number): Promise<string> {
    return this.#write(randomSecret(HANDLE_BYTES), value, 0, ttlMs);
  }

  async find(token: string): Promise<Presented | undefined> {
    const handle = token.slice(0, HANDLE_LENGTH);
    const grant = await this.read(digestOf(handle));
    return grant && { grant, handle, isCurrent: matchesDigest(token, grant.secretDigest) };
  }

  async read(id: string): Promise<Grant | undefined> {
    const { store, vault } = this.#services;
    const record = await store.records.get(GRANTS, id);
    const value = record && vault.open<Stored>(GRANTS, record);
    return record && value && { ...value, id, version: record.version };
  }

  /** Returns the next token, or nothing if another request, on any worker, was first. */
  async advance(
    { grant, handle }: Presented,
    next: Pick<GrantValue, "stage" | "accessId">,
    ttlMs: number,
  ): Promise<string | undefined> {
    const { id: _id, version, code: _code, ...kept } = grant;
    try {
      return await this.#write(handle, { ...kept, ...next }, version, ttlMs);
    } catch (error) {
      if (error instanceof VersionConflict) return undefined;
      throw error;
    }
  }

  /** Returns the id of the last access token that it gave. */
  async end(id: string): Promise<string | undefined> {
    const grant = await this.read(id);
    try {
      if (grant) await this.#services.store.records.delete(GRANTS, id, { ifVersion: grant.version });
      return grant?.accessId;
    } catch (error) {
      if (error instanceof VersionConflict) return this.end(id);
      throw error;
    }
  }

  async #write(handle: string, value: GrantValue, ifVersion: number, ttlMs: number): Promise<string> {
    const { store, vault } = this.#services;
    const id = digestOf(handle);
    const token = handle + randomSecret();
    const stored: Stored = { ...value, secretDigest: digestOf(token) };
    await store.records.put(GRANTS, id, vault.seal(GRANTS, id, stored), { ifVersion, ttlMs });
    return token;
  }
}
