import { hash, timingSafeEqual } from "node:crypto";
import type { SchemeSettings, TokenLocations } from "@postern/schema";
import type { Caller } from "../../../keys/caller.ts";
import { nameInToken } from "../../../keys/token.ts";
import type { Exchange } from "../../../pipeline/exchange.ts";
import type { Refusal } from "../../../pipeline/refusal.ts";
import type { CompileContext } from "../../../pipeline/step.ts";
import { compileVariable, expandMetadata, VARIABLE } from "../../../pipeline/variables.ts";
import { compileReader } from "../locations.ts";

type SignatureCheck = (exchange: Exchange, token: string, caller: Caller) => Refusal | undefined;

export function masheryLocations({ signatureValidation: rule }: SchemeSettings): TokenLocations | undefined {
  if (!rule?.enabled) return undefined;
  const query = rule.query?.name || (rule.query?.enabled ? rule.header : undefined);
  return { header: rule.header || undefined, query };
}

/** The exchange has no caller yet, so `$tyk_meta` is read from the key in question. */
function compileSecret(
  text: string,
  context: CompileContext,
): (exchange: Exchange, caller: Caller) => string {
  const parts = text.split(VARIABLE).map((part, index): ((exchange: Exchange, caller: Caller) => string) => {
    if (index % 2 === 0) return () => part;
    if (part.startsWith("$tyk_meta.")) return (_exchange, { session }) => expandMetadata(part, session);
    return compileVariable(part, context);
  });
  return (exchange, caller) => parts.map((part) => part(exchange, caller)).join("");
}

/** The signature is the hex digest of the token, the secret and the Unix time, joined. */
export function compileMashery(
  settings: SchemeSettings,
  context: CompileContext,
): SignatureCheck | undefined {
  const rule = settings.signatureValidation;
  const locations = masheryLocations(settings);
  if (!rule || !locations) return undefined;
  const read = compileReader(locations);
  const secretOf = compileSecret(rule.secret ?? "", context);
  const [algorithm, form] =
    rule.algorithm === "MasheryMD5" ? ["md5", /^[\da-f]{32}$/i] : ["sha256", /^[\da-f]{64}$/i];
  const refuse = (why: string): Refusal => ({
    status: rule.errorCode || 401,
    message: rule.errorMessage || "Request signature verification failed",
    rule: why,
    credential: "invalid",
  });

  return (exchange, token, caller) => {
    const signature = read(exchange) ?? "";
    if (!form.test(signature)) return refuse("The token's signature is missing or malformed");
    const secret = secretOf(exchange, caller);
    if (secret === "") return refuse("The secret of the token's signature is empty for this key");
    const given = Buffer.from(signature, "hex");
    const names = [...new Set([token, nameInToken(token, caller.session.org_id ?? "")])];
    const now = Math.floor(exchange.arrivedAt / 1000);
    const wasSignedAt = (time: number): boolean =>
      names.some((name) => timingSafeEqual(hash(algorithm, `${name}${secret}${time}`, "buffer"), given));
    for (let skew = 0; skew <= (rule.allowedClockSkew ?? 0); skew++)
      if (wasSignedAt(now - skew) || (skew > 0 && wasSignedAt(now + skew))) return undefined;
    return refuse("The token's signature is wrong, or its time is outside allowedClockSkew");
  };
}
