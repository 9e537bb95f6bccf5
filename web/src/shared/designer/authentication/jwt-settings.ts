import { HIDDEN, holdsReference, readKeySource, signingMethodOf } from "@postern/schema";
import type { IssuerMetadata, JsonObject } from "@postern/schema";
import { toBase64 } from "../../draft/base64.ts";
import { asList, asObject, asText, asTexts, ifValid } from "../../draft/documents.ts";

/** What a token's signature is verified with. */
export type KeyOrigin = "issuer" | "publicKey" | "secret" | "eachKey";

function familyOf(settings: JsonObject): string | undefined {
  return signingMethodOf({ signingMethod: asText(settings.signingMethod) });
}

export function keyOriginOf(settings: JsonObject): KeyOrigin {
  const source = asText(settings.source);
  const type = readKeySource(source)?.type;
  if (asList(settings.jwksURIs).length > 0 || type === "url") return "issuer";
  if (source === "") return "eachKey";
  return type === "pem" || familyOf(settings) !== "hmac" ? "publicKey" : "secret";
}

/** A token that names a key has that key's rights, and gets none from these. */
const POLICY_FIELDS = ["defaultPolicies", "scopes", "basePolicyClaims", "policyFieldName", "clientBaseField"];

/** What belonged to the old origin goes. The saved origin comes back with what it had. */
export function withKeyOrigin(
  settings: JsonObject,
  origin: KeyOrigin,
  saved: JsonObject,
  takesKeySets: boolean,
): JsonObject {
  const fieldsOf = (source: JsonObject, names: string[]): JsonObject =>
    Object.fromEntries(names.map((name) => [name, source[name]]));
  if (keyOriginOf(saved) === origin && Object.keys(saved).length > 0) {
    const hasPolicies = origin !== "eachKey" && POLICY_FIELDS.some((name) => settings[name] !== undefined);
    const names = ["source", "jwksURIs", "signingMethod", ...(hasPolicies ? [] : POLICY_FIELDS)];
    return { ...settings, ...fieldsOf(saved, names) };
  }
  const asymmetric = familyOf(settings) === "ecdsa" ? "ecdsa" : "rsa";
  return {
    ...settings,
    ...(origin === "eachKey" && fieldsOf({}, POLICY_FIELDS)),
    signingMethod: origin === "secret" || origin === "eachKey" ? "hmac" : asymmetric,
    source: undefined,
    jwksURIs: origin === "issuer" && takesKeySets ? [{ url: "" }] : undefined,
  };
}

function decodeText(base64: string): string {
  const bytes = Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0));
  return new TextDecoder("utf-8", { fatal: true }).decode(bytes);
}

/** `source` is kept in base64, unless it refers to a secret. People read and type the text itself. */
export const SOURCE_CODING = {
  encode: (text: string): string => (holdsReference(text) || text === HIDDEN ? text : toBase64(text)),
  decode: (source: string): string => ifValid(() => decodeText(source)) ?? source,
};

/** The family stays if the issuer has keys of it. A published key is never an HMAC secret. */
export function familyFor(settings: JsonObject, { signingMethods }: IssuerMetadata): string {
  const offered = signingMethods.filter((family) => family !== "hmac");
  return offered.find((family) => family === familyOf(settings)) ?? offered[0] ?? "rsa";
}

/** Takes the place of a lone issuer, and joins several. */
export function withIssuer(settings: JsonObject, metadata: IssuerMetadata): JsonObject {
  const { issuer, jwksUri: url } = metadata;
  const sets = asList(settings.jwksURIs)
    .map(asObject)
    .filter((set) => set.url);
  const issuers = asTexts(settings.allowedIssuers);
  if (sets.length === 0 || (sets.length === 1 && issuers.length <= 1)) {
    const signingMethod = familyFor(settings, metadata);
    return {
      ...settings,
      source: undefined,
      signingMethod,
      jwksURIs: [{ ...sets[0], url }],
      allowedIssuers: [issuer],
    };
  }
  return {
    ...settings,
    jwksURIs: sets.some((set) => set.url === url) ? sets : [...sets, { url }],
    // With no list every issuer is accepted, and a list of one would shut the others out.
    ...(issuers.length > 0 && { allowedIssuers: [...new Set([...issuers, issuer])] }),
  };
}

/** A value of a claim rule. `true` and `5` are not text unless they are in quotes. */
export function claimValueOf(text: string): unknown {
  const parsed: unknown = ifValid(() => JSON.parse(text));
  // A long id of digits would be rounded as a number.
  return parsed === undefined || (typeof parsed === "number" && String(parsed) !== text) ? text : parsed;
}

export function claimValueText(value: unknown): string {
  return typeof value === "string" && value !== "" && claimValueOf(value) === value
    ? value
    : JSON.stringify(value);
}

/** How external OAuth checks a token. */
export type ProviderCheck = "jwt" | "introspection";

/** The other check keeps what was saved of it, switched off. */
export function withProviderCheck(provider: JsonObject, check: ProviderCheck, saved: JsonObject): JsonObject {
  const other = check === "jwt" ? "introspection" : "jwt";
  const start = check === "jwt" ? { signingMethod: "rsa" } : { url: "" };
  return {
    ...provider,
    [check]: { ...asObject(provider[check] ?? start), enabled: true },
    [other]: saved[other] && { ...asObject(provider[other]), enabled: false },
  };
}
