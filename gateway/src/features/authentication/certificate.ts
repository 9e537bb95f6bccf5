import { TYK } from "@postern/schema";
import { fingerprintOf } from "../../certificates/certificate.ts";
import { clientCertificateOf, type ClientCertificate } from "../../certificates/client-certificate.ts";
import { disallowed, unknownKey, type Caller } from "../../keys/caller.ts";
import type { Exchange } from "../../pipeline/exchange.ts";
import type { Refusal } from "../../pipeline/refusal.ts";
import type { Services } from "../../services.ts";
import { compileReader, withoutBearer } from "./locations.ts";
import { after, type Attempt, type CompileMethod } from "./method.ts";
import { findKey, ofKind } from "./stored-key.ts";

const REQUIRED: Refusal = {
  status: 401,
  message: "Client certificate required",
  flag: "CRQ",
  rule: "The call came without a client certificate",
  credential: "missing",
  id: "auth.cert_required",
};
const OUT_OF_DATE: Refusal = {
  status: 403,
  message: "Certificate has expired",
  flag: "TKE",
  rule: "The client certificate has expired, or is not valid yet",
  credential: "invalid",
  id: "auth.cert_expired",
};
const NOT_STORED: Refusal = {
  ...unknownKey("The key's certificate is not in the certificate store"),
  id: "auth.cert_not_found",
};

function mismatch(rule: string): Refusal {
  return { ...disallowed(rule, "CMM"), status: 401, credential: "invalid", id: "auth.cert_mismatch" };
}

const NO_KEY = mismatch("No key stands for this client certificate");
const NOT_BOUND: Refusal = {
  ...mismatch("The call came without any of the client certificates that the key is bound to"),
  event: "AuthFailure",
};
const NO_TOKEN_KEY = unknownKey("No such key");

/** An id in the store ends in the fingerprint. A file has to be looked at. */
function names(id: string, fingerprint: string, { certificates }: Services): boolean {
  if (id.endsWith(fingerprint)) return true;
  const certificate = certificates.find(id);
  return certificate !== undefined && fingerprintOf(certificate) === fingerprint;
}

/** Why a key that is bound to client certificates may not be used on this connection, if it may not. */
export function bindingRefusal(
  exchange: Exchange,
  { session }: Caller,
  services: Services,
): Refusal | undefined {
  const bound = session.mtls_static_certificate_bindings;
  if (!bound?.length) return undefined;
  const peer = clientCertificateOf(exchange);
  if (!peer || !bound.some((id) => names(id, peer.fingerprint, services))) return NOT_BOUND;
  services.expiry.check(peer.leaf, { role: "client", apiId: exchange.plan.id });
  return isInDate(peer) ? undefined : OUT_OF_DATE;
}

function isInDate({ notBefore, notAfter }: ClientCertificate): boolean {
  const now = Date.now();
  return now >= notBefore && now <= notAfter;
}

/** The handshake has proved that the client holds the certificate's private key. No authority need vouch for it. */
export const certificateMethod: CompileMethod = ({ locations }, { apiId, definition, services }) => {
  const org = definition[TYK].info.orgId ?? "";
  const readToken = services.config.security.allow_unsafe_dynamic_mtls_token
    ? compileReader(locations)
    : undefined;

  function byToken(token: string): Attempt {
    return after(findKey(token, org, services), (caller) => {
      if (!caller || !(caller.isToken || ofKind(caller, "certificate"))) return NO_TOKEN_KEY;
      const { certificate } = caller.session;
      if (certificate && !services.certificates.find(certificate)) return NOT_STORED;
      return { caller, token, renew: () => byToken(token) };
    });
  }

  function byCertificate(peer: ClientCertificate): Attempt {
    if (!isInDate(peer)) return OUT_OF_DATE;
    const { fingerprint } = peer;
    const found = after(
      findKey(fingerprint, org, services),
      (caller) => caller ?? findKey(org + fingerprint, org, services),
    );
    return after(found, (caller) => {
      const id = caller?.session.certificate;
      if (!caller || !id?.endsWith(fingerprint)) return NO_KEY;
      services.expiry.check(peer.leaf, { role: "client", apiId });
      return services.certificates.find(id) ? { caller, renew: () => byCertificate(peer) } : NOT_STORED;
    });
  }

  return (exchange) => {
    const peer = clientCertificateOf(exchange);
    if (peer) return byCertificate(peer);
    const token = readToken?.(exchange);
    return token === undefined ? REQUIRED : byToken(withoutBearer(token));
  };
};
