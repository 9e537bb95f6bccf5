import { MCP_METHODS, type TrafficRecord } from "@postern/schema";
import { awaitsAnswer } from "../../mcp/message.ts";
import type { Exchange } from "../../pipeline/exchange.ts";
import type { Doubt } from "./samples.ts";

/** Stands in for a value that has no series of its own. */
export const OTHER = "(other)";

const HTTP_METHODS = new Set(["GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"]);
const RPC_METHODS = new Set(["", ...MCP_METHODS]);
const MAX_NAMES_OF_API = 500;
const MAX_NAMES = 10_000;
// What MCP advises for the name of a tool.
const MAX_NAME_BYTES = 128;

export const isStandardRpcMethod = (method: string): boolean => RPC_METHODS.has(method);

/** Which of a request's values its caller may have made up. */
export interface Doubts {
  kind: Doubt["kind"];
  method: boolean;
  mcp_method: boolean;
  mcp_primitive_name: boolean;
}

/** Tells real names from others. A tool or prompt is real once a call to it has worked, or if a rule names it. */
export class Doubter {
  readonly #namesByApi = new Map<string, Set<string>>();
  #nameCount = 0;

  doubtsOf(record: TrafficRecord, exchange: Exchange): Doubts | undefined {
    const { message } = exchange;
    // Servers accept any notification, whatever it names.
    const hasWorked = record.outcome === "ok" && record.status < 400 && (!message || awaitsAnswer(message));
    const method = !HTTP_METHODS.has(record.method);
    const mcp_method = !RPC_METHODS.has(record.mcpMethod);
    const mcp_primitive_name = record.primitiveName !== "" && !this.#isReal(record, exchange, hasWorked);
    if (!method && !mcp_method && !mcp_primitive_name) return undefined;
    return { kind: hasWorked ? "answered" : "unproven", method, mcp_method, mcp_primitive_name };
  }

  #isReal(
    { apiId, primitiveType, primitiveName }: TrafficRecord,
    exchange: Exchange,
    hasWorked: boolean,
  ): boolean {
    const known = this.#namesByApi.get(apiId);
    // That a tool exists says nothing of a prompt or a resource of its name.
    const name = `${primitiveType} ${primitiveName}`;
    if (known?.has(name)) return true;
    if (exchange.levels.some(({ entries }) => entries.some(({ key }) => key === primitiveName))) return true;
    // One template answers for endless URIs.
    if (!hasWorked || !exchange.message?.primitive || primitiveType === "resource") return false;
    if (Buffer.byteLength(primitiveName) > MAX_NAME_BYTES) return false;
    const names = known ?? new Set();
    if (names.size >= MAX_NAMES_OF_API || this.#nameCount >= MAX_NAMES) return false;
    this.#namesByApi.set(apiId, names.add(structuredClone(name)));
    this.#nameCount++;
    return true;
  }
}
