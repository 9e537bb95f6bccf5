import { randomId, type TraceContext } from "./trace-context.ts";

/** Where a request stands in its trace. */
export interface Placement {
  parent: TraceContext | undefined;
  /** That of the gateway's own span. */
  own: TraceContext;
  source: "header" | "body" | "loop" | "none";
}

export interface StepTime {
  name: string;
  endedAt: number;
  hasRefused: boolean;
}

/** What is noted while a request runs. Its spans are made from this once it has ended. */
export class RequestTrace {
  /** Turns `performance.now()` into Unix milliseconds. A loop shares its caller's, so that their spans nest. */
  readonly epoch: number;
  /** Only with detailed tracing. */
  readonly steps: StepTime[] | undefined;
  readonly #place: () => Placement;
  #placement: Placement | undefined;
  #upstream: TraceContext | undefined;

  constructor(epoch: number, tracesSteps: boolean, place: () => Placement) {
    this.epoch = epoch;
    this.steps = tracesSteps ? [] : undefined;
    this.#place = place;
  }

  /** Decided when first needed, since an MCP message may bring its parent in its body. */
  get placement(): Placement {
    return (this.#placement ??= this.#place());
  }

  get traceId(): string {
    return this.placement.own.traceId;
  }

  /** The span of the call to the upstream. */
  get upstream(): TraceContext {
    return (this.#upstream ??= { ...this.placement.own, spanId: randomId(8) });
  }
}
