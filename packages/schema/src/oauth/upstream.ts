import { POSTERN, TYK, type Definition } from "../definition/model.ts";
import type { RequestSigning, TokenGrant } from "../definition/upstream-auth-model.ts";
import type { FieldPath } from "../findings.ts";

export const UPSTREAM_AUTHENTICATION = [TYK, "upstream", "authentication"] as const;
export const STATIC_HEADER = [POSTERN, "upstreamAuthentication", "staticHeader"] as const;
export const SIGNATURE_FORMAT = [POSTERN, "upstreamAuthentication", "signatureFormat"] as const;

interface Placed {
  /** Of the block in the definition. */
  path: FieldPath;
  /** The header that carries the credential, in lower case, and the field that names it. */
  headerName: string;
  headerPath: FieldPath;
}

/** The methods that a definition has switched on. */
export interface UpstreamAuth {
  basic?: Placed & { username?: string; password?: string };
  staticHeader?: Placed & { secret?: string };
  oauth?: Placed & { type: "clientCredentials" | "password"; grant: TokenGrant };
  signing?: Placed & { rule: RequestSigning; isStandard: boolean };
}

function placed(path: FieldPath, field: FieldPath, name: string | undefined): Placed {
  return { path, headerName: name?.toLowerCase() || "authorization", headerPath: [...path, ...field] };
}

function placedBy(path: FieldPath, header: TokenGrant["header"]): Placed {
  return placed(path, ["header", "name"], header?.enabled === false ? undefined : header?.name);
}

export function upstreamAuthOf(definition: Definition): UpstreamAuth {
  const block = definition[TYK].upstream.authentication ?? {};
  const { staticHeader, signatureFormat } = definition[POSTERN]?.upstreamAuthentication ?? {};
  const found: UpstreamAuth = {};
  if (block.enabled && block.basicAuth?.enabled) {
    const { header, username, password } = block.basicAuth;
    found.basic = { ...placedBy([...UPSTREAM_AUTHENTICATION, "basicAuth"], header), username, password };
  }
  if (staticHeader?.enabled)
    found.staticHeader = {
      ...placed(STATIC_HEADER, ["name"], staticHeader.name),
      secret: staticHeader.secret,
    };
  if (block.enabled && block.oauth?.enabled) {
    const [type = "clientCredentials"] = block.oauth.allowedAuthorizeTypes ?? [];
    const grant: TokenGrant = block.oauth[type] ?? {};
    found.oauth = { ...placedBy([...UPSTREAM_AUTHENTICATION, "oauth", type], grant.header), type, grant };
  }
  // As in Tyk, signing does not depend on the flag of the block around it.
  const spelling = block.requestSigning?.enabled ? "requestSigning" : "upstreamRequestSigning";
  const rule = block[spelling];
  if (rule?.enabled) {
    found.signing = {
      ...placed([...UPSTREAM_AUTHENTICATION, spelling], ["signatureHeader"], rule.signatureHeader),
      rule,
      isStandard: signatureFormat === "standard",
    };
  }
  return found;
}

/** The headers in which the gateway sends credentials of its own, in lower case. */
export function upstreamCredentialHeaders(definition: Definition): string[] {
  const { basic, staticHeader, oauth, signing } = upstreamAuthOf(definition);
  return [basic, staticHeader, oauth, signing].flatMap((method) => method?.headerName ?? []);
}
