import type { TokenLocations } from "@postern/schema";
import { cookiesOf } from "../../http/credentials.ts";
import type { Exchange } from "../../pipeline/exchange.ts";

export type Reader = (exchange: Exchange) => string | undefined;

/** The credential as it was sent, with any word before it. A cookie beats the query, which beats the header. */
export function compileReader({ header, query, cookie }: TokenLocations): Reader {
  const headerName = header?.toLowerCase();
  return (exchange) => {
    const { headers } = exchange.request;
    const presented =
      (cookie && cookiesOf(headers.cookie).find(([name]) => name === cookie)?.[1]) ||
      (query && fromQuery(new URLSearchParams(exchange.query).get(query) ?? "")) ||
      (headerName && headers[headerName]);
    return typeof presented === "string" && presented !== "" ? presented : undefined;
  };
}

/** Tokens are base64, and clients often leave its `+` unescaped. A signature's spaces are its own. */
function fromQuery(value: string): string {
  if (value.includes('="')) return value;
  const [word = ""] = /^(?:bearer|basic) /i.exec(value) ?? [];
  return word + value.slice(word.length).replaceAll(" ", "+");
}

export function withoutBearer(presented: string): string {
  return presented.replace(/^bearer +/i, "");
}
