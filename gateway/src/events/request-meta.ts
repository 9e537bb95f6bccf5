import { credentialNames, foldedName, methodsInUse, SECRET_NAME } from "@postern/schema";
import type { Definition, JsonObject, MethodKind } from "@postern/schema";
import { parseBasic } from "../features/authentication/basic/credentials.ts";
import { compileReader, withoutBearer } from "../features/authentication/locations.ts";
import type { Caller } from "../keys/caller.ts";
import { clip } from "../observe/record.ts";
import type { Exchange } from "../pipeline/exchange.ts";

const MAX_KEY_LENGTH = 4096;
const MAX_HEAD_LENGTH = 8192;
const MAX_BODY_BYTES = 8192;
const SENT_AS_TOKEN: readonly MethodKind[] = ["token", "oauth"];
const NAMED_BY_KEY: readonly MethodKind[] = [...SENT_AS_TOKEN, "basic", "hmac"];
/** A JWT, or `Basic …` and its kin, in a place that another method reads too. */
const OTHER_CREDENTIAL = /^eyJ[\w-]*\.[\w-]*\.|^\w+ /;

export interface RequestDescriber {
  key(exchange: Exchange): string;
  /** Base64 of the request in HTTP/1.1 form, with every credential hidden. */
  raw(exchange: Exchange): string;
}

export function callerMeta(caller: Caller | undefined): JsonObject {
  return { KeyID: caller?.key.id ?? "", KeyAlias: clip(caller?.session.alias ?? "") };
}

export function compileDescriber(definition: Definition): RequestDescriber {
  const methods = methodsInUse(definition);
  const readers = methods.flatMap(({ kind, locations }) =>
    SENT_AS_TOKEN.includes(kind) ? compileReader(locations) : [],
  );
  const basicReaders = methods.flatMap(({ kind, locations }) =>
    kind === "basic" ? compileReader(locations) : [],
  );
  const userOf = (exchange: Exchange): string => {
    const presented = basicReaders.map((read) => read(exchange)).find(Boolean) ?? "";
    const given = /^basic /i.test(presented) ? parseBasic(presented) : undefined;
    return given && "user" in given ? given.user : "";
  };
  const bodyHoldsPassword = methods.some(
    ({ kind, settings }) => kind === "oauth" || settings.extractCredentialsFromBody?.enabled,
  );
  const names = credentialNames(definition);
  const isSecret = (name: string): boolean =>
    names.has(foldedName(name)) || /session|jwt|assertion/i.test(name) || SECRET_NAME.test(name);
  const shownPair = (pair: string): string => {
    const [name = ""] = new URLSearchParams(pair).keys();
    return isSecret(name) ? `${pair.split("=")[0]}=hidden` : pair;
  };
  return {
    key(exchange) {
      const { admission, token = "" } = exchange;
      const kind = admission?.methods[admission.identity]?.kind;
      if (kind) return NAMED_BY_KEY.includes(kind) ? token : "";
      const sent = withoutBearer(readers.map((read) => read(exchange)).find(Boolean) ?? "");
      return (sent && !OTHER_CREDENTIAL.test(sent) ? sent : userOf(exchange)).slice(0, MAX_KEY_LENGTH);
    },
    raw({ method, path, query, request, body }) {
      const target = path.raw + (query && `?${query.split("&").map(shownPair).join("&")}`);
      let head = `${method} ${target.slice(0, MAX_HEAD_LENGTH)} HTTP/1.1\r\n`;
      const keptBody = body && body.length <= MAX_BODY_BYTES && !bodyHoldsPassword ? body : Buffer.alloc(0);
      for (const [name, value] of Object.entries(request.headers)) {
        if (value === undefined || /^(:|content-length$|transfer-encoding$)/.test(name)) continue;
        const line = `${name}: ${isSecret(name) ? "hidden" : String(value)}\r\n`;
        if (head.length + line.length <= MAX_HEAD_LENGTH) head += line;
      }
      if (keptBody.length > 0) head += `content-length: ${keptBody.length}\r\n`;
      return Buffer.concat([Buffer.from(`${head}\r\n`, "latin1"), keptBody]).toString("base64");
    },
  };
}
