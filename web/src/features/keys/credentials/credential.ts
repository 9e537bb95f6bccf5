import { applyPolicies, own, valueAt } from "@postern/schema";
import type { ApiSummary, Finding, JsonObject, MethodKind, Policy, Session } from "@postern/schema";
import type { BodyOf } from "@postern/bff/contract";
import { asText } from "../../../shared/draft/documents.ts";

/** What the holder of a key proves itself with. */
export type Credential = "token" | "basic" | "hmac" | "rsa" | "jwt" | "certificate";

interface CredentialKind {
  label: string;
  method: MethodKind;
  /** What a new key of this kind must be given. */
  required: string[][];
  /** The fields of the draft that only this kind has. */
  fields: string[];
  implied?: Session;
}

// These ride in the draft, beside the session's fields, so that the server's word on one lands on its field.
export const CHOICE = "credential";
export const CUSTOM_TOKEN = "customToken";
export const USERNAME = "username";

export const PASSWORD = ["basic_auth_data", "password"];
export const JWT_SECRET = ["jwt_data", "secret"];
export const BINDINGS = "mtls_static_certificate_bindings";

export const CREDENTIALS: Record<Credential, CredentialKind> = {
  token: { label: "Auth token", method: "token", required: [], fields: [CUSTOM_TOKEN, BINDINGS] },
  basic: {
    label: "Basic user",
    method: "basic",
    required: [[USERNAME], PASSWORD],
    fields: [USERNAME, "basic_auth_data"],
  },
  hmac: {
    label: "HMAC signature",
    method: "hmac",
    required: [],
    fields: [CUSTOM_TOKEN, "hmac_string"],
    implied: { hmac_enabled: true },
  },
  rsa: {
    label: "RSA signature",
    method: "hmac",
    required: [["rsa_certificate_id"]],
    fields: [CUSTOM_TOKEN, "rsa_certificate_id"],
    implied: { enable_http_signature_validation: true },
  },
  jwt: { label: "JWT secret", method: "jwt", required: [JWT_SECRET], fields: [CUSTOM_TOKEN, "jwt_data"] },
  certificate: {
    label: "Client certificate",
    method: "certificate",
    required: [["certificate"]],
    fields: ["certificate"],
  },
};

export const ALL_CREDENTIALS = Object.keys(CREDENTIALS) as Credential[];

/** The APIs that a key reaches, by itself or by its policies. */
export function apisOfKey(
  session: Session,
  apis: readonly ApiSummary[],
  findPolicy: (id: string) => Policy | undefined,
): ApiSummary[] {
  const merged = applyPolicies(session, findPolicy);
  return merged.ok ? apis.filter(({ id }) => own(merged.session.access_rights, id)) : [];
}

/** The kinds that these APIs take, with the one that most of them take first. */
export function credentialsTaken(apis: readonly ApiSummary[]): Credential[] {
  const takers = (credential: Credential): number =>
    apis.filter(({ keyKinds }) => keyKinds.includes(CREDENTIALS[credential].method)).length;
  return ALL_CREDENTIALS.filter(takers).toSorted((a, b) => takers(b) - takers(a));
}

/** Until one is chosen, a new key is of the kind that its APIs take. */
export function credentialOfDraft(draft: JsonObject, apis: readonly ApiSummary[]): Credential {
  return ALL_CREDENTIALS.find((each) => each === draft[CHOICE]) ?? credentialsTaken(apis)[0] ?? "token";
}

/** What a stored key is. It can be several things, and an OAuth access token is none of them. */
export function credentialsOfKey({
  kinds,
  session,
}: {
  kinds: MethodKind[];
  session: Session;
}): Credential[] {
  return ALL_CREDENTIALS.filter((credential) => {
    if (!kinds.includes(CREDENTIALS[credential].method)) return false;
    if (credential === "rsa") return Boolean(session.rsa_certificate_id);
    return credential !== "hmac" || Boolean(session.hmac_string) || !session.rsa_certificate_id;
  });
}

export function kindLabel(key: { kinds: MethodKind[]; session: Session }): string {
  const labels = credentialsOfKey(key).map((credential) => CREDENTIALS[credential].label);
  return [...(key.kinds.includes("oauth") ? ["OAuth token"] : []), ...labels].join(", ");
}

export type NewKeyRequest = BodyOf<"POST /api/postern/keys">;

/** What was typed for another kind stays in the draft, and out of the key. */
export function newKeyRequest(draft: JsonObject, credential: Credential): NewKeyRequest {
  const { fields, implied } = CREDENTIALS[credential];
  const foreign = ALL_CREDENTIALS.flatMap((other) => CREDENTIALS[other].fields).filter(
    (field) => !fields.includes(field),
  );
  const kept = Object.entries(draft).filter(([field]) => field !== CHOICE && !foreign.includes(field));
  const { [CUSTOM_TOKEN]: token, [USERNAME]: username, ...session } = Object.fromEntries(kept);
  return {
    session: { ...session, ...implied },
    customToken: typeof token === "string" ? token.trim() : undefined,
    username: asText(username).trim() || undefined,
  };
}

export function blankFields(document: JsonObject, paths: readonly string[][]): Finding[] {
  return paths
    .filter((path) => asText(valueAt(document, path)).trim() === "")
    .map((path) => ({ path, message: "This field is required" }));
}

/** Emptying one of these would turn the key into a plain token, and its public id into all that a caller needs. */
export function lostCredentials(edited: JsonObject, stored: Session): Finding[] {
  const paths = [JWT_SECRET, ["hmac_string"], ["rsa_certificate_id"]];
  return blankFields(
    edited,
    paths.filter((path) => valueAt(stored, path)),
  );
}

export function randomSecret(): string {
  const bytes = crypto.getRandomValues(new Uint8Array(24));
  return Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("");
}
