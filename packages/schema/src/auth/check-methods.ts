import type { SchemeSettings } from "../definition/authentication-model.ts";
import type { AuthMethod } from "../definition/authentication.ts";
import type { FieldPath, Report } from "../findings.ts";
import { upstreamUrlFault } from "../net/upstream-url.ts";
import { compileExpression } from "../patterns.ts";
import { placeholderFor } from "../references.ts";
import { HIDDEN } from "../secrets.ts";
import { isSet } from "../unapplied.ts";
import { readKeySource, signingMethodOf } from "./key-source.ts";
import { METHOD_LABELS, type MethodKind } from "./kinds.ts";
import {
  basicFields,
  externalFields,
  jwtFields,
  MASHERY_ALGORITHMS,
  SIGNATURE_ALGORITHMS,
  signatureFields,
  SIGNING_METHODS,
  tokenFields,
} from "./scheme-model.ts";

/** Takes the message, and the path from the method's settings. */
type Note = (message: string, ...path: FieldPath) => void;
type Check = (settings: SchemeSettings, notes: { error: Note; warn: Note }) => void;

const MAX_MASHERY_SKEW_SECONDS = 3600;
const REQUIRED = "This field is required";
const POLICY_FIELDS = ["policyFieldName", "basePolicyClaims", "clientBaseField", "defaultPolicies"] as const;

const oneOf = (values: readonly string[]): string => `Must be one of: ${values.join(", ")}`;

const checkToken: Check = ({ signatureValidation: signature }, notes) => {
  if (!signature?.enabled) return;
  const error = (message: string, field: string): void => notes.error(message, "signatureValidation", field);
  if (!MASHERY_ALGORITHMS.some((name) => name === signature.algorithm))
    error(oneOf(MASHERY_ALGORITHMS), "algorithm");
  if (!signature.header && !signature.query?.name) error("Name a header or a query parameter", "header");
  if (!signature.secret) error(REQUIRED, "secret");
  if ((signature.allowedClockSkew ?? 0) > MAX_MASHERY_SKEW_SECONDS)
    error(`Must be at most ${MAX_MASHERY_SKEW_SECONDS}`, "allowedClockSkew");
  if (signature.errorCode && (signature.errorCode < 400 || signature.errorCode > 599))
    error("Must be an HTTP status, from 400 to 599", "errorCode");
};

const checkBasic: Check = ({ extractCredentialsFromBody: body }, { error }) => {
  for (const field of body?.enabled ? (["userRegexp", "passwordRegexp"] as const) : []) {
    if (!compileExpression(body?.[field] ?? "")?.groupCount())
      error(
        "Must be a regular expression with a group, such as <User>(.*)</User>",
        "extractCredentialsFromBody",
        field,
      );
  }
};

const checkSignature: Check = ({ allowedAlgorithms = [], allowedClockSkew = 0 }, { error, warn }) => {
  for (const [index, algorithm] of allowedAlgorithms.entries()) {
    if (!SIGNATURE_ALGORITHMS.some((name) => name === algorithm))
      error(oneOf(SIGNATURE_ALGORITHMS), "allowedAlgorithms", index);
  }
  if (allowedClockSkew <= 0)
    warn("Without a limit, a captured request can be replayed for ever", "allowedClockSkew");
  else if (allowedClockSkew < 1000)
    warn(
      "This is in milliseconds, and a Date holds whole seconds: most requests will fail",
      "allowedClockSkew",
    );
};

function checkKeys(
  settings: Pick<SchemeSettings, "signingMethod" | "source" | "jwksURIs">,
  error: Note,
): void {
  const { source, jwksURIs = [] } = settings;
  const method = signingMethodOf(settings);
  if (!method) error(oneOf(SIGNING_METHODS), "signingMethod");
  for (const [index, { url }] of jwksURIs.entries()) {
    const fault = upstreamUrlFault(url);
    if (fault) error(fault, "jwksURIs", index, "url");
  }
  const isRead = jwksURIs.length === 0 && source && ![HIDDEN, placeholderFor(["source"])].includes(source);
  const key = isRead ? readKeySource(source) : undefined;
  if (isRead && !key) error("Must be a JWKS URL, a PEM key, or base64", "source");
  const urlFault = key?.type === "url" && upstreamUrlFault(key.url);
  if (urlFault) error(urlFault, "source");
  if (method === "hmac" && (jwksURIs.length > 0 || (key && key.type !== "bytes")))
    error("Anyone could sign with a public key as the secret. Choose rsa or ecdsa", "signingMethod");
}

const checkJwt: Check = (settings, { error, warn }) => {
  const { source, jwksURIs = [], scopes, customClaimValidation = {} } = settings;
  checkKeys(settings, error);
  if (source && jwksURIs.length > 0) warn("Not applied while jwksURIs is set", "source");
  const mapping = scopes?.scopeToPolicyMapping ?? [];
  for (const [index, entry] of mapping.entries()) {
    for (const field of (["scope", "policyId"] as const).filter((name) => !entry[name]))
      error(REQUIRED, "scopes", "scopeToPolicyMapping", index, field);
  }
  const policyFields = [
    ...POLICY_FIELDS.filter((field) => isSet(settings[field])),
    ...mapping.slice(0, 1).map(() => "scopes"),
  ];
  if (!source && jwksURIs.length === 0) {
    for (const field of policyFields)
      warn("Not applied: without a source, each token has the rights of its key", field);
  } else if (policyFields.length === 0) {
    warn(
      "Every token is refused until it gets a policy: by default, by a claim or by a scope",
      "defaultPolicies",
    );
  }
  for (const [claim, { type, allowedValues }] of Object.entries(customClaimValidation)) {
    if (type !== "required" && !allowedValues?.length)
      error("List at least one value", "customClaimValidation", claim, "allowedValues");
  }
};

const checkExternal: Check = ({ providers: [provider, ...more] = [] }, { error, warn }) => {
  const { jwt, introspection } = provider ?? {};
  if (more.length > 0)
    warn("Only the first provider is applied. Give another a scheme of its own", "providers", 1);
  if (jwt?.enabled) {
    checkKeys(jwt, (message, ...path) => error(message, "providers", 0, "jwt", ...path));
    if (!jwt.source) error(REQUIRED, "providers", 0, "jwt", "source");
    if (introspection?.enabled) warn("Not applied while jwt is on", "providers", 0, "introspection");
  } else if (introspection?.enabled) {
    const fault = introspection.url ? upstreamUrlFault(introspection.url) : REQUIRED;
    if (fault) error(fault, "providers", 0, "introspection", "url");
  } else {
    error("Switch on jwt or introspection", "providers", 0);
  }
};

const RULES: Partial<Record<MethodKind, { fields: object; check: Check }>> = {
  token: { fields: tokenFields, check: checkToken },
  certificate: { fields: tokenFields, check: checkToken },
  basic: { fields: basicFields, check: checkBasic },
  hmac: { fields: signatureFields, check: checkSignature },
  jwt: { fields: jwtFields, check: checkJwt },
  external: { fields: externalFields, check: checkExternal },
};

const METHOD_FIELDS = new Set(Object.values(RULES).flatMap(({ fields }) => Object.keys(fields)));
const NARROWING =
  /^(allowed|signatureValidation|enableClientCertificate|jtiValidation|customClaimValidation)/;

export function checkMethod({ kind, settings, path }: AuthMethod, report: Report): void {
  const error: Note = (message, ...rest) => void report.errors.push({ path: [...path, ...rest], message });
  const warn: Note = (message, ...rest) => void report.warnings.push({ path: [...path, ...rest], message });
  const { fields = {}, check } = RULES[kind] ?? {};
  check?.(settings, { error, warn });
  for (const [field, value] of Object.entries(settings)) {
    if (!METHOD_FIELDS.has(field) || field in fields || !isSet(value)) continue;
    const message = `Does not apply to this kind of scheme (${METHOD_LABELS[kind]})`;
    (kind !== "token" && NARROWING.test(field) ? error : warn)(message, field);
  }
  if (kind === "certificate" && settings.signatureValidation?.enabled)
    error("A certificate has no token to sign", "signatureValidation");
}
