import type { Outcome } from "@postern/schema";
import type { Chart } from "../contract/charts.ts";
import type { Tally } from "./tally.ts";
import type { TimeRange } from "./time-range.ts";

/** Stands for whatever went beyond a limit on how many names are told apart. */
export const OTHER = "(other)";
/** In a filter, stands for empty text, since an empty filter is no filter. */
export const NONE = "(none)";

/** What sets some requests apart. Whatever a source does not know of them is empty. */
export interface Labels {
  apiId: string;
  method: string;
  /** The type of an MCP primitive. */
  type: string;
  /** The name of an MCP primitive, or the path template of an endpoint. */
  name: string;
  /** The same text for the same API, method, type and name. */
  operation: string;
  keySubject: string;
  status: number;
  flag: string;
  outcome: Outcome | "";
  /** Whether an MCP message counts towards latency. */
  isTimed: boolean;
}

export interface Selection {
  /** `messages` are the POSTs to MCP proxies; `requests` are all that any API was sent. */
  of: "messages" | "requests";
  apiId?: string;
  method?: string;
  type?: string;
  name?: string;
  endpoint?: string;
  keySubject?: string;
}

/** Each is told of every selected request once. A tally is only good until the call returns. */
export interface Visitor {
  /** Here the labels may lack name and key, and only those of an MCP proxy have a method. */
  inStep?(index: number, labels: Labels, tally: Tally): void;
  inRange?(labels: Labels, tally: Tally): void;
}

export type Coverage = Pick<Chart, "gaps" | "notices">;

/** A source that cannot answer fails with a 503, and tells of what it lacks. Neither looks like zero traffic. */
export interface Source {
  name: Chart["source"];
  read(selection: Selection, range: TimeRange, visitor: Visitor): Coverage | Promise<Coverage>;
}

export function operationOf({
  apiId,
  method,
  type,
  name,
}: Pick<Labels, "apiId" | "method" | "type" | "name">): string {
  return `${apiId}\n${method}\n${type}\n${name}`;
}

/** A refusal would flatter latency, and a stream that listens for hours would drown it. */
export function isTimed(outcome: Outcome, mcpMethod: string): boolean {
  return outcome !== "refused" && mcpMethod !== "subscriptions/listen";
}
