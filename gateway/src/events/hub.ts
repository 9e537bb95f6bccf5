import { randomUUID } from "node:crypto";
import { configHandlers, type Finding } from "@postern/schema";
import type { AlarmReport } from "@postern/store";
import type { Samples } from "../observe/metrics/samples.ts";
import { counter, SeriesTable } from "../observe/metrics/series-table.ts";
import { perWorker, type Services } from "../services.ts";
import { Courier } from "./courier.ts";
import { compileHandlers, type Destination, type Handler, type Handlers } from "./handler.ts";
import { Intake, type Occurrence } from "./intake.ts";
import type { Parcel } from "./parcel.ts";

/** One worker's part in events: the gateway-wide handlers, and the way from any handler to its receiver. */
export class EventHub {
  readonly handlers: Handlers;
  /** About those handlers, beyond what the config's own check finds. */
  readonly warnings: Finding[] = [];
  readonly courier: Courier;
  readonly #services: Services;
  readonly #intake: Intake;
  readonly #watcher = randomUUID().slice(0, 13);
  readonly #dropped = counter("postern.events.dropped", "Events that a handler had no room for.");
  readonly #attempts = new SeriesTable({
    name: "postern.webhook.attempts",
    type: "counter",
    unit: "1",
    description:
      "Attempts to deliver a webhook, by whether it was delivered, will be retried, or failed for good.",
    labels: ["result"],
  });

  constructor(services: Services) {
    const { config } = services;
    this.#services = services;
    this.handlers = compileHandlers(configHandlers(config), { config }, this.warnings);
    this.courier = new Courier(services, {
      destinationFor: (queue, parcel) => this.destinationFor(queue, parcel),
      attempted: (result) => this.#attempts.record([result], 1),
    });
    this.#intake = new Intake(services, { stored: () => this.courier.wake(), dropped: this.#dropped.count });
  }

  /** Returns at once, and never throws. */
  fire(handlers: readonly Handler[] | undefined, occurrence: Occurrence): void {
    try {
      if (handlers) this.#intake.add(handlers, occurrence);
    } catch (error) {
      this.#dropped.count(1);
      this.#services.log.error({ err: error }, `A ${occurrence.type} event was lost`);
    }
  }

  /** Whether this worker's word changes what the cluster thinks of a thing. Undefined if the store is away. */
  alarm(name: string, report: Omit<AlarmReport, "watcher">): Promise<boolean | undefined> {
    const { store, vault } = this.#services;
    return store.counters
      .alarm(`alarm:${vault.sign(name)}`, { ...report, watcher: this.#watcher })
      .catch(() => undefined);
  }

  /** A webhook whose address or secret has been put right gets its waiting deliveries at the new one. */
  destinationFor(queue: string, { type, apiId, isGatewayWide, destination }: Parcel): Destination {
    const handlers = isGatewayWide ? this.handlers : this.#services.apis.plan(apiId)?.events?.own;
    const [only, another] = handlers?.get(type)?.filter((handler) => handler.queue === queue) ?? [];
    return (!another && only?.webhook?.destination) || destination;
  }

  samples(): Samples {
    return [this.#dropped.drain(), this.#attempts.drain()];
  }

  async stop(): Promise<void> {
    await Promise.all([this.#intake.stop(), this.courier.stop()]);
  }
}

export const eventHubOf = perWorker((services) => new EventHub(services));
