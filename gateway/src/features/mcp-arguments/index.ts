import { POSTERN, type JsonObject } from "@postern/schema";
import { BoundedMap } from "../../bounded-map.ts";
import type { Exchange } from "../../pipeline/exchange.ts";
import type { Refusal } from "../../pipeline/refusal.ts";
import type { Compile, Step } from "../../pipeline/step.ts";
import { compileEdits } from "../header-transforms/index.ts";
import { credentialsOf } from "../upstream-auth/credentials.ts";
import { checkParamHeaders, mirroredArguments, type MirroredArgument } from "./param-headers.ts";
import { fetchToolSchemas, ListRefused } from "./tool-schemas.ts";
import { compileValidator } from "./validator.ts";

const FRESH_MS = 60_000;
// A tool may be new, or its schema changed, so a refusal rests only on a list this young.
const FRESH_FOR_REFUSAL_MS = 2000;

interface Catalogue {
  fetchedAt: number;
  schemas: Promise<Map<string, JsonObject>>;
}

interface Checker {
  faultIn: (values: unknown) => string | undefined;
  mirrored: MirroredArgument[];
}

function invalid(fault: string): Refusal {
  return {
    status: 400,
    rpcCode: -32_602,
    message: `invalid params: ${fault}`,
    flag: "BIV",
    rule: `The tool's inputSchema: ${fault}`,
  };
}

function uncheckable(error: unknown): Refusal {
  const rule = `The tool's inputSchema could not be had from the upstream, or used: ${(error as Error).message}`;
  if (error instanceof ListRefused)
    return { status: error.status, message: "The upstream refused to list its tools", rule };
  return { status: 502, message: "The arguments could not be checked", flag: "UPE", rule };
}

/** Refuses a tool call whose arguments do not fit the schema that the upstream itself publishes. */
export const checkArguments: Compile<Step> = (context) => {
  if (context.kind !== "mcp" || !context.definition[POSTERN]?.mcp?.validateArguments) return undefined;
  const editHeaders = compileEdits(context, "transformRequestHeaders");
  const credentials = credentialsOf(context);
  // A server may show each credential and each session other tools.
  const catalogues = new BoundedMap<string, Catalogue>(200);
  const checkers = new BoundedMap<string, Checker>(2000);
  const checkerOfSchema = new WeakMap<JsonObject, Checker>();

  function schemasFor(exchange: Exchange, maxAgeMs: number): Catalogue["schemas"] {
    const viewer = [
      exchange.caller?.key.subject,
      exchange.target?.tag,
      exchange.request.headers["mcp-session-id"],
    ].join();
    const known = catalogues.get(viewer);
    if (known && performance.now() - known.fetchedAt < maxAgeMs) return known.schemas;
    const headers = [...exchange.upstreamHeaders];
    editHeaders?.(exchange, headers);
    const schemas = fetchToolSchemas(
      exchange,
      headers,
      context.services.config.postern.max_mcp_message_bytes,
      credentials,
    );
    catalogues.set(viewer, { fetchedAt: performance.now(), schemas });
    schemas.catch(() => catalogues.delete(viewer));
    return schemas;
  }

  function checkerFor(schema: JsonObject): Checker {
    const known = checkerOfSchema.get(schema);
    if (known) return known;
    const text = JSON.stringify(schema);
    const checker = checkers.get(text) ?? {
      faultIn: compileValidator(schema),
      mirrored: mirroredArguments(schema),
    };
    checkers.set(text, checker);
    checkerOfSchema.set(schema, checker);
    return checker;
  }

  function judge({ message, request }: Exchange, schema: JsonObject | undefined): Refusal | undefined {
    if (!schema) return invalid("the upstream lists no such tool");
    const { faultIn, mirrored } = checkerFor(schema);
    const values = message?.params?.arguments ?? {};
    const fault = faultIn(values);
    return fault
      ? invalid(fault)
      : checkParamHeaders(mirrored, values, request.headers, message?.modernVersion !== undefined);
  }

  async function check(exchange: Exchange, tool: string): Promise<Refusal | undefined> {
    const schemas = await schemasFor(exchange, FRESH_MS);
    const refusal = judge(exchange, schemas.get(tool));
    const newest = refusal ? await schemasFor(exchange, FRESH_FOR_REFUSAL_MS) : schemas;
    return newest === schemas ? refusal : judge(exchange, newest.get(tool));
  }

  return {
    name: "Check the arguments",
    run(exchange) {
      const primitive = exchange.message?.primitive;
      if (primitive?.type !== "tool") return undefined;
      return check(exchange, primitive.name).catch((error: unknown) => {
        exchange.outcome = "upstream_error";
        return uncheckable(error);
      });
    },
  };
};
