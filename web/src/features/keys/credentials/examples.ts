// Shell commands that call an API with a credential that is more than a header to paste.
import { signingMethodOf, type ApiKind, type AuthMethod } from "@postern/schema";
import { toBase64 } from "../../../shared/draft/base64.ts";

export interface Call {
  url: string;
  kind: ApiKind;
}

const INITIALIZE = {
  jsonrpc: "2.0",
  id: 1,
  method: "initialize",
  params: { protocolVersion: "2025-11-25", capabilities: {}, clientInfo: { name: "curl", version: "1" } },
};

const PRIVATE_KEY = "private-key.pem";
const HMAC_HASHES = ["sha256", "sha512", "sha384", "sha1"];

const quoted = (text: string): string => `'${text.replaceAll("'", String.raw`'\''`)}'`;

function curl({ url, kind }: Call, ...options: string[]): string {
  const ofMcp = [
    "--header 'Content-Type: application/json'",
    "--header 'Accept: application/json, text/event-stream'",
    `--data ${quoted(JSON.stringify(INITIALIZE))}`,
  ];
  return [`curl ${quoted(url)}`, ...options, ...(kind === "mcp" ? ofMcp : [])].join(" \\\n  ");
}

export function basicHeader(
  method: AuthMethod,
  user: string,
  password: string,
): { name: string; value: string } {
  return {
    name: method.locations.header ?? "Authorization",
    value: `Basic ${toBase64(`${user}:${password}`)}`,
  };
}

export function certificateExample(call: Call): string {
  return curl(call, `--cert certificate.pem --key ${PRIVATE_KEY}`);
}

/** Without a secret, the signature is RSA's. */
export function signatureExample(call: Call, method: AuthMethod, keyId: string, secret?: string): string {
  const { allowedAlgorithms: allowed = [] } = method.settings;
  const hash = HMAC_HASHES.find((name) => allowed.includes(`hmac-${name}`)) ?? "sha256";
  const [algorithm, signing] =
    secret === undefined
      ? ["rsa-sha256", `-sha256 -sign ${PRIVATE_KEY}`]
      : [`hmac-${hash}`, `-${hash} -hmac ${quoted(secret)}`];
  const target = `${call.kind === "mcp" ? "post" : "get"} ${new URL(call.url).pathname}`;
  const escaping = secret === undefined ? "" : " | sed 's,+,%2B,g; s,/,%2F,g; s,=,%3D,g'";
  const start = `${method.locations.header}: Signature keyId="${keyId}",algorithm="${algorithm}",headers="(request-target) date",signature="`;
  return [
    "date=$(LC_ALL=C date -u '+%a, %d %b %Y %H:%M:%S GMT')",
    `signature=$(printf '(request-target): %s\\ndate: %s' ${quoted(target)} "$date" |`,
    `  openssl dgst -binary ${signing} |`,
    `  openssl base64 -A${escaping})`,
    curl(call, '--header "Date: $date"', `--header ${quoted(start)}"$signature"'"'`),
  ].join("\n");
}

/** Undefined for ECDSA, whose signatures openssl does not write as a JWT has them. */
export function jwtExample(
  call: Call,
  { settings, locations }: AuthMethod,
  keyId: string,
  secret: string,
): string | undefined {
  const family = signingMethodOf(settings);
  if (family === "ecdsa") return undefined;
  const [alg, signing] =
    family === "rsa" ? ["RS256", `-sign ${PRIVATE_KEY}`] : ["HS256", `-hmac ${quoted(secret)}`];
  const claims = {
    [settings.subjectClaims?.[0] || settings.identityBaseField || "sub"]: keyId,
    iss: settings.allowedIssuers?.[0],
    aud: settings.allowedAudiences?.[0],
  };
  return [
    "encode() { openssl base64 -A | tr '+/' '-_' | tr -d '='; }",
    `header=$(printf %s ${quoted(JSON.stringify({ alg, kid: keyId }))} | encode)`,
    `claims=$(printf '%s,"exp":%s}' ${quoted(JSON.stringify(claims).slice(0, -1))} $(($(date +%s) + 300)) | encode)`,
    `signature=$(printf %s "$header.$claims" | openssl dgst -binary -sha256 ${signing} | encode)`,
    curl(call, `--header ${quoted(`${locations.header}: Bearer `)}"$header.$claims.$signature"`),
  ].join("\n");
}
