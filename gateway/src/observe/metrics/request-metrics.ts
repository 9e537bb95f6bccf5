import type { GatewayConfig, InstrumentDefinition, TrafficRecord } from "@postern/schema";
import type { Exchange } from "../../pipeline/exchange.ts";
import { MCP_INSTRUMENTS, RED_INSTRUMENTS } from "./default-instruments.ts";
import { Doubter } from "./doubts.ts";
import { compileInstrument, mcpOutcomeInstrument, type Instrument } from "./instrument.ts";
import type { Samples } from "./samples.ts";
import { counter } from "./series-table.ts";

const DEFAULT_LIMIT = 2000;
// Tyk takes a negative limit for none at all, which callers could use to exhaust memory.
const WIDEST_LIMIT = 100_000;

/** One worker's measurements of requests. */
export class RequestMetrics {
  readonly readsEndpoint: boolean;
  readonly #ofRequests: Instrument[];
  readonly #ofMessages: Instrument[];
  readonly #doubter = new Doubter();
  readonly #requests = counter("tyk.http.requests", "Requests to any API.");

  constructor({ api_metrics, cardinality_limit }: GatewayConfig["opentelemetry"]["metrics"]) {
    const limit = cardinality_limit < 0 ? WIDEST_LIMIT : cardinality_limit || DEFAULT_LIMIT;
    const compile = (definition: InstrumentDefinition): Instrument => compileInstrument(definition, limit);
    this.#ofRequests = (api_metrics ?? RED_INSTRUMENTS).map(compile);
    this.#ofMessages = [...(api_metrics ? [] : MCP_INSTRUMENTS).map(compile), mcpOutcomeInstrument()];
    this.readsEndpoint = (api_metrics ?? []).some(({ dimensions }) =>
      dimensions.some(({ key }) => key === "endpoint"),
    );
  }

  observe(record: TrafficRecord, exchange: Exchange): void {
    const doubts = this.#doubter.doubtsOf(record, exchange);
    this.#requests.count(1);
    for (const instrument of this.#ofRequests) instrument.observe(record, exchange, doubts);
    if (record.kind !== "mcp" || record.method !== "POST") return;
    for (const instrument of this.#ofMessages) instrument.observe(record, exchange, doubts);
  }

  samples(): Samples {
    return [
      ...[...this.#ofRequests, ...this.#ofMessages].map(({ table }) => table.drain()),
      this.#requests.drain(),
    ];
  }
}
