import { traceSettings } from "@postern/schema";
import { removeHeader, setHeader } from "../../http/header-list.ts";
import { traceparentOf } from "../../observe/traces/trace-context.ts";
import type { Compile, Step } from "../../pipeline/step.ts";
import { withTraceMeta } from "./meta.ts";

/** Makes the gateway's call the parent of whatever the upstream traces. */
export const propagateTrace: Compile<Step> = ({ services }) => {
  if (!traceSettings(services.config).enabled) return undefined;
  return {
    name: "Pass the trace on",
    run(exchange) {
      const { trace, upstreamHeaders, message, body, localAnswer } = exchange;
      if (!trace || localAnswer) return undefined;
      const { state } = trace.upstream;
      const traceparent = traceparentOf(trace.upstream);
      setHeader(upstreamHeaders, "traceparent", traceparent);
      if (state) setHeader(upstreamHeaders, "tracestate", state);
      else removeHeader(upstreamHeaders, "tracestate");
      // A client's response to the server has no params to carry it.
      if (body && message?.method) exchange.body = withTraceMeta(body, traceparent, state);
      return undefined;
    },
  };
};
