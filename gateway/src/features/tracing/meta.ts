import { membersOf, objectText } from "../../mcp/json-text.ts";

/** The members of an object that may be absent, or nothing if it is something else. */
function membersIn(holder: Map<string, string>, name: string): Map<string, string> | undefined {
  const text = holder.get(name) ?? "{}";
  return text.startsWith("{") ? membersOf(text) : undefined;
}

/** Sets the trace context in a message's `params._meta`. It works on the text, so every other value keeps its spelling. */
export function withTraceMeta(body: Buffer, traceparent: string, tracestate: string | undefined): Buffer {
  const message = membersOf(body.toString());
  const params = membersIn(message, "params");
  const meta = params && membersIn(params, "_meta");
  if (!params || !meta) return body;
  meta.set("traceparent", JSON.stringify(traceparent));
  if (tracestate) meta.set("tracestate", JSON.stringify(tracestate));
  else meta.delete("tracestate");
  return Buffer.from(objectText(message.set("params", objectText(params.set("_meta", objectText(meta))))));
}
