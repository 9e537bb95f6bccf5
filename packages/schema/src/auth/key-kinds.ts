import type { Session } from "../access/model.ts";
import { methodsInUse } from "../definition/authentication.ts";
import type { Definition } from "../definition/model.ts";
import type { MethodKind } from "./kinds.ts";

export type KeyKind = Exclude<MethodKind, "external">;

/** The methods that a key serves. It is a plain token only if it is nothing else: the name of any other is no secret. */
export function keyKinds(session: Session): KeyKind[] {
  const signs = session.hmac_enabled || session.enable_http_signature_validation;
  const served: [KeyKind, unknown][] = [
    ["oauth", session.oauth_client_id],
    ["basic", session.basic_auth_data?.password || session.basic_auth_data?.hash_type],
    ["hmac", signs],
    ["jwt", session.jwt_data?.secret],
    ["certificate", session.certificate],
  ];
  const kinds = served.filter(([, isServed]) => isServed).map(([kind]) => kind);
  return kinds.length > 0 ? kinds : ["token"];
}

/** The kinds of key that an API takes. */
export function keyKindsTaken(definition: Definition): KeyKind[] {
  const kinds = methodsInUse(definition).flatMap(({ kind, settings: { source, jwksURIs } }) =>
    kind === "external" || (kind === "jwt" && (source || jwksURIs?.length)) ? [] : [kind],
  );
  return [...new Set(kinds)];
}

/** Every certificate that a key names. */
export function certificatesOfKey(session: Session): string[] {
  const { certificate, rsa_certificate_id, mtls_static_certificate_bindings: bound = [] } = session;
  return [...new Set([certificate, rsa_certificate_id, ...bound].flatMap((id) => id || []))];
}
