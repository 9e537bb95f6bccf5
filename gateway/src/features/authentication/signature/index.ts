import { createHmac, timingSafeEqual, verify } from "node:crypto";
import { own, TYK } from "@postern/schema";
import type { Caller } from "../../../keys/caller.ts";
import type { Exchange } from "../../../pipeline/exchange.ts";
import type { Refusal } from "../../../pipeline/refusal.ts";
import { decodedPath } from "../../../routing/request-path.ts";
import type { Services } from "../../../services.ts";
import { compileReader } from "../locations.ts";
import { after, type CompileMethod } from "../method.ts";
import { findKey, KeyProof, ofKind, type KeyLookup } from "../stored-key.ts";
import { parseDate, parseSignature, type Signature } from "./parse.ts";

const AUX_DATE = "x-aux-date";
const DIGESTS: Record<string, string> = {
  "hmac-sha256": "sha256",
  "hmac-sha384": "sha384",
  "hmac-sha512": "sha512",
};

function refuse(rule: string, credential: Refusal["credential"] = "invalid"): Refusal {
  return {
    status: 400,
    message: "Authorization field missing, malformed or invalid",
    rule,
    credential,
    event: "AuthFailure",
  };
}

/** The texts that the client may have signed. Tyk's clients sign the decoded path, and others the target as sent. */
function signedTexts(
  { request, method, path }: Exchange,
  names: readonly string[],
  dateName: string,
): Buffer[] {
  const targets = new Set([request.url ?? "", Buffer.from(decodedPath(path)).toString("latin1")]);
  return Array.from(targets, (target) => {
    const lines = names.map((listed) => {
      if (listed === "(request-target)") return `${listed}: ${method.toLowerCase()} ${target}`;
      const name = listed === "date" ? dateName : listed;
      return `${name}: ${String(own(request.headers, name) ?? "").trim()}`;
    });
    return Buffer.from(lines.join("\n"), "latin1");
  });
}

function verifierFor(
  { session }: Caller,
  { algorithm, value }: Signature,
  { certificates }: Services,
): ((text: Buffer) => boolean) | Refusal {
  if (!algorithm.startsWith("rsa")) {
    const secret = session.hmac_string;
    if (!secret) return refuse("The key has no HMAC secret");
    return (text) => {
      const expected = createHmac(own(DIGESTS, algorithm) ?? "sha1", secret)
        .update(text)
        .digest();
      return expected.length === value.length && timingSafeEqual(expected, value);
    };
  }
  if (!session.enable_http_signature_validation || !session.rsa_certificate_id)
    return refuse("The key has no RSA certificate");
  const key = certificates.find(session.rsa_certificate_id)?.publicKey;
  if (!key) return { status: 500, message: "Certificate not found" };
  if (key.asymmetricKeyType !== "rsa")
    return { status: 500, message: "Certificate doesn't contain RSA Public key" };
  return (text) => verify("sha256", text, key, value);
}

function signsAlike({ session: present }: Caller, { session: proved }: Caller): boolean {
  const fields = [
    "hmac_enabled",
    "hmac_string",
    "enable_http_signature_validation",
    "rsa_certificate_id",
  ] as const;
  return fields.every((field) => (present[field] || "") === (proved[field] || ""));
}

export const signatureMethod: CompileMethod = ({ locations, settings }, { definition, services }) => {
  const { allowedAlgorithms = [], allowedClockSkew = 0 } = settings;
  const read = compileReader(locations);
  const lookup: KeyLookup = {
    org: definition[TYK].info.orgId ?? "",
    services,
    holds: signsAlike,
    revoked: refuse("The key was revoked, or signs in another way now"),
  };

  function dateRefusal(
    { request, arrivedAt }: Exchange,
    { headers }: Signature,
    name: string,
  ): Refusal | undefined {
    const time = parseDate(String(request.headers[name] ?? ""));
    if (Number.isNaN(time)) return refuse("The call has no Date header in the form of RFC 1123");
    if (allowedClockSkew <= 0) return undefined;
    // Whoever replays a request can put a new date on it, unless the old one was signed.
    if (!headers.includes("date") && !headers.includes(name))
      return refuse("The signature does not cover the date");
    return Math.abs(arrivedAt - time) > allowedClockSkew
      ? refuse("The date is outside allowedClockSkew")
      : undefined;
  }

  return (exchange) => {
    const presented = read(exchange);
    if (presented === undefined) return refuse("The call has no signature", "missing");
    const signature = parseSignature(presented);
    if (!signature) return refuse("The signature's parameters are malformed");
    if (allowedAlgorithms.length > 0 && !allowedAlgorithms.includes(signature.algorithm))
      return refuse("The signature's algorithm is not in allowedAlgorithms");
    const dateName = exchange.request.headers[AUX_DATE] ? AUX_DATE : "date";
    return (
      dateRefusal(exchange, signature, dateName) ??
      after(findKey(signature.keyId, lookup.org, services), (found) => {
        const caller = ofKind(found, "hmac");
        if (!caller) return refuse("No key that signs has this keyId");
        const verifies = verifierFor(caller, signature, services);
        if (typeof verifies !== "function") return verifies;
        return signedTexts(exchange, signature.headers, dateName).some(verifies)
          ? new KeyProof(caller, signature.keyId, lookup)
          : refuse("The signature does not match the request");
      })
    );
  };
};
