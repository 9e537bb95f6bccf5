import { randomUUID } from "node:crypto";
import { isObject, type JsonObject } from "@postern/schema";
import type { Dispatcher } from "undici";
import { headerValue, setHeader, type HeaderList } from "../../http/header-list.ts";
import { readAnswer } from "../../mcp/read-answer.ts";
import type { Exchange } from "../../pipeline/exchange.ts";
import type { Credentials } from "../upstream-auth/credentials.ts";

const LIST_TIMEOUT_MS = 10_000;
const MAX_PAGES = 100;

/** The upstream turned the request down. It would have done the same to the call, as for an ended session. */
export class ListRefused extends Error {
  readonly status: number;

  constructor(status: number) {
    super(`HTTP ${status}`);
    this.status = status;
  }
}

function headersForList(callHeaders: HeaderList): HeaderList {
  const headers: HeaderList = [];
  for (let index = 0; index < callHeaders.length; index += 2) {
    const [name = "", value = ""] = callHeaders.slice(index, index + 2);
    if (!/^mcp-(name$|param-)/.test(name)) headers.push(name, value);
  }
  if (headerValue(headers, "mcp-method")) setHeader(headers, "mcp-method", "tools/list");
  return headers;
}

/** Every tool's `inputSchema`, asked for in the caller's own session and revision, with the call's headers. */
export async function fetchToolSchemas(
  exchange: Exchange,
  callHeaders: HeaderList,
  maxBytes: number,
  credentials: Credentials | undefined,
): Promise<Map<string, JsonObject>> {
  const { target, message } = exchange;
  const signal = AbortSignal.timeout(LIST_TIMEOUT_MS);
  const callMeta = message?.modernVersion === undefined ? undefined : message.params?._meta;
  const _meta = isObject(callMeta) ? { ...callMeta, progressToken: undefined } : undefined;
  const schemas = new Map<string, JsonObject>();
  let cursor: string | undefined;
  for (let page = 0; target && page < MAX_PAGES; page++) {
    const request = {
      jsonrpc: "2.0",
      id: `postern-${randomUUID()}`,
      method: "tools/list",
      params: { cursor, _meta },
    };
    const body = JSON.stringify(request);
    const send = async (): Promise<Dispatcher.ResponseData> => {
      const headers = headersForList(callHeaders);
      const lack = await credentials?.add(exchange, { method: "POST", headers, body: Buffer.from(body) });
      if (lack) throw new Error(lack.rule);
      return target.post(exchange, headers, body, signal);
    };
    let reply = await send();
    if (reply.statusCode === 401 && credentials?.refuseToken(exchange)) {
      await reply.body.dump();
      reply = await send();
    }
    const answer = await readAnswer(reply.body, String(reply.headers["content-type"]), maxBytes);
    if (reply.statusCode >= 400 && reply.statusCode < 500) throw new ListRefused(reply.statusCode);
    const result = isObject(answer) ? answer.result : undefined;
    if (!isObject(result) || !Array.isArray(result.tools))
      throw new Error("its answer to tools/list is not a list of tools");
    for (const { name, inputSchema } of result.tools.filter(isObject)) {
      if (typeof name === "string" && isObject(inputSchema)) schemas.set(name, inputSchema);
    }
    if (typeof result.nextCursor !== "string") return schemas;
    cursor = result.nextCursor;
  }
  throw new Error(`its list of tools has more than ${MAX_PAGES} pages`);
}
