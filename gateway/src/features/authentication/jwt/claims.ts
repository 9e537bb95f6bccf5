import { isDeepStrictEqual } from "node:util";
import type { JsonObject, SchemeSettings } from "@postern/schema";
import { failed, passed, skipped, type Check } from "./examination.ts";
import { claimAt, quoted } from "./parse.ts";

type Skews = Pick<
  SchemeSettings,
  "expiresAtValidationSkew" | "issuedAtValidationSkew" | "notBeforeValidationSkew"
>;
type ClaimRule = NonNullable<SchemeSettings["customClaimValidation"]>[string];

const absent = (what: string): string => `${what} is required but not present in token`;

function shownTime(seconds: number): string {
  const date = new Date(seconds * 1000);
  return Number.isNaN(date.getTime()) ? String(seconds) : date.toISOString().replace(/\.\d+/, "");
}

/** When a token stops being good, in Unix milliseconds. */
export function endOf({ exp }: JsonObject, { expiresAtValidationSkew = 0 }: Skews): number {
  if (exp === undefined) return Number.POSITIVE_INFINITY;
  return typeof exp === "number" ? (exp + expiresAtValidationSkew) * 1000 : 0;
}

export function expiryCheck(claims: JsonObject, skews: Skews, now: number): Check {
  const { exp } = claims;
  const name = "Expiry";
  if (exp === undefined) return skipped(name, "The token has no exp, so it never expires");
  if (typeof exp !== "number") return failed(name, "expired", "exp is not a number", "token has expired");
  return now < endOf(claims, skews)
    ? passed(name, `Expires at ${shownTime(exp)}`)
    : failed(name, "expired", `The token expired at ${shownTime(exp)}`, "token has expired");
}

export function timeChecks(claims: JsonObject, skews: Skews, now: number): Check[] {
  const hasPassed = (name: string, claim: string, skew: number | undefined, reason: string): Check => {
    const time = claims[claim];
    if (time === undefined) return skipped(name, `The token has no ${claim}`);
    if (typeof time !== "number") return failed(name, "claim", `${claim} is not a number`, reason);
    return (time - (skew ?? 0)) * 1000 <= now
      ? passed(name, shownTime(time))
      : failed(name, "claim", `${claim} lies in the future, at ${shownTime(time)}`, reason);
  };
  return [
    expiryCheck(claims, skews, now),
    hasPassed("Not before", "nbf", skews.notBeforeValidationSkew, "token is not valid yet"),
    hasPassed("Issued at", "iat", skews.issuedAtValidationSkew, "token used before issued"),
  ];
}

function issuerCheck({ iss }: JsonObject, allowed: readonly string[] = []): Check {
  const name = "Issuer";
  if (allowed.length === 0) return skipped(name, "Any issuer is accepted");
  if (iss === undefined) return failed(name, "claim", "The token has no iss", absent("issuer claim"));
  if (typeof iss !== "string")
    return failed(name, "claim", "iss is not text", "issuer claim must be a string");
  return allowed.includes(iss)
    ? passed(name, iss)
    : failed(
        name,
        "claim",
        `${quoted(iss)} is not among the allowed issuers`,
        `invalid issuer claim: ${iss}`,
      );
}

function audienceCheck({ aud }: JsonObject, allowed: readonly string[] = []): Check {
  const name = "Audience";
  if (allowed.length === 0) return skipped(name, "The scheme lists no audiences");
  if (aud === undefined) return failed(name, "claim", "The token has no aud", absent("audience claim"));
  const audiences = [aud].flat().filter((item) => typeof item === "string");
  const match = audiences.find((audience) => allowed.includes(audience));
  if (match !== undefined) return passed(name, match);
  const reason = `no matching audience found in token: [${audiences.join(" ")}]`;
  return failed(
    name,
    "claim",
    `The token is for ${quoted(aud)}, which is not among the allowed audiences`,
    reason,
  );
}

function idCheck({ jti }: JsonObject, isRequired: boolean | undefined): Check {
  const name = "Token id";
  if (!isRequired) return skipped(name, "No jti is required");
  return jti === undefined || jti === null
    ? failed(name, "claim", "The token has no jti", absent("JWT ID (jti) claim"))
    : passed(name, quoted(jti));
}

function subjectCheck(subject: string | undefined, allowed: readonly string[] = []): Check {
  const name = "Subject";
  if (allowed.length === 0) return skipped(name, "Any subject is accepted");
  return subject !== undefined && allowed.includes(subject)
    ? passed(name, subject)
    : failed(
        name,
        "claim",
        `${quoted(subject)} is not among the allowed subjects`,
        `invalid subject value: ${subject ?? ""}`,
      );
}

function contains(value: unknown, wanted: unknown): boolean {
  if (typeof value === "string") return typeof wanted === "string" && value.includes(wanted);
  return (Array.isArray(value) ? value : [value]).some((item) => isDeepStrictEqual(item, wanted));
}

function customCheck(
  claims: JsonObject,
  claim: string,
  { type, allowedValues = [], nonBlocking }: ClaimRule,
): Check {
  const name = `Claim ${claim}`;
  const value = claimAt(claims, claim);
  const fail = (detail: string, reason: string): Check =>
    nonBlocking ? { name, result: "warned", detail } : failed(name, "claim", detail, reason);
  if (value === undefined) return fail(`The token has no ${claim}`, absent(`custom claim ${claim}`));
  if (type === "required" && value === null)
    return fail(`${claim} is null`, `custom claim ${claim} expects a non nil value`);
  const [fits, verb] = type === "contains" ? [contains, "contain"] : [isDeepStrictEqual, "match"];
  if (type === "required" || allowedValues.some((wanted) => fits(value, wanted)))
    return passed(name, quoted(value));
  return fail(
    `${claim} does not ${verb} any of ${quoted(allowedValues)}`,
    `claim ${claim} value does not ${verb} any expected values`,
  );
}

export function claimChecks(
  claims: JsonObject,
  subject: string | undefined,
  settings: SchemeSettings,
): Check[] {
  return [
    issuerCheck(claims, settings.allowedIssuers),
    audienceCheck(claims, settings.allowedAudiences),
    idCheck(claims, settings.jtiValidation?.enabled),
    subjectCheck(subject, settings.allowedSubjects),
    ...Object.entries(settings.customClaimValidation ?? {}).map(([claim, rule]) =>
      customCheck(claims, claim, rule),
    ),
  ];
}
