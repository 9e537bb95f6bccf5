import { eventHandlersOf, EVENTS, TYK, usableHandlers } from "@postern/schema";
import type { EventName, Finding, JsonObject } from "@postern/schema";
import { clip, recordOf } from "../observe/record.ts";
import type { Exchange } from "../pipeline/exchange.ts";
import type { Compile, CompileContext } from "../pipeline/step.ts";
import { compileHandlers, type Handler, type Handlers } from "./handler.ts";
import { eventHubOf, type EventHub } from "./hub.ts";
import { watchQuotas } from "./quota-monitor.ts";
import { callerMeta, compileDescriber, type RequestDescriber } from "./request-meta.ts";

const NONE: readonly Handler[] = [];
/** For these, what the caller is told says more than the event's own words. */
const WORDED_BY_REFUSAL: readonly EventName[] = ["RatelimitExceeded", "KeyExpired"];

export function isTried({ trial, loop }: Exchange): boolean {
  return trial !== undefined || (loop !== undefined && isTried(loop.from));
}

export function usualMessage(type: EventName): string {
  return String(EVENTS[type].fields[0]?.sample);
}

/** The events of one API. An API that no handler listens to has none of this. */
export class ApiEvents {
  readonly context: CompileContext;
  readonly own: Handlers;
  readonly warnings: Finding[];
  readonly describer: RequestDescriber;
  readonly #hub: EventHub;
  readonly #all = new Map<EventName, readonly Handler[]>();

  constructor(context: CompileContext, own: Handlers, warnings: Finding[]) {
    this.context = context;
    this.own = own;
    this.warnings = warnings;
    this.describer = compileDescriber(context.definition);
    this.#hub = eventHubOf(context.services);
    for (const [type, handlers] of [...own, ...this.#hub.handlers])
      this.#all.set(type, [...(this.#all.get(type) ?? NONE), ...handlers]);
  }

  hears(...types: EventName[]): boolean {
    return types.some((type) => this.#all.has(type));
  }

  #meta(type: EventName, fields: JsonObject): JsonObject {
    const { apiId, definition } = this.context;
    return { Message: usualMessage(type), APIID: apiId, APIName: definition[TYK].info.name, ...fields };
  }

  fire(type: EventName, fields: JsonObject): void {
    this.#hub.fire(this.#all.get(type), { type, meta: () => this.#meta(type, fields) });
  }

  /** For what is no one API's doing, of which the gateway-wide handlers hear once by themselves. */
  fireOwn(type: EventName, fields: JsonObject): void {
    this.#hub.fire(this.own.get(type), { type, meta: () => this.#meta(type, fields) });
  }

  fireFor(exchange: Exchange, type: EventName, fields?: () => JsonObject): void {
    const handlers = this.#all.get(type);
    if (!handlers || isTried(exchange)) return;
    const { path, client, caller } = exchange;
    this.#hub.fire(handlers, {
      type,
      meta: () =>
        this.#meta(type, {
          Path: clip(path.raw),
          Origin: client.ip,
          Key: this.describer.key(exchange),
          ...callerMeta(caller),
          ...fields?.(),
        }),
      request: () => this.describer.raw(exchange),
    });
  }

  /** At the one exit. */
  end(exchange: Exchange): void {
    const { refusal, message, plan, outcome, upstreamStartedAt } = exchange;
    const keepsQuota = exchange.chargedQuotas && (!refusal || upstreamStartedAt > 0);
    if (keepsQuota && this.#all.has("TriggerExceeded") && !isTried(exchange)) watchQuotas(exchange, this);
    if (!refusal) return;
    const { event } = refusal;
    if (event) this.fireFor(exchange, event, () => this.#refusalFields(exchange, event));
    // A call without credentials is how a client finds out that it must sign in.
    if (plan.kind === "mcp" && message?.method && outcome === "refused" && refusal.credential !== "missing")
      this.fireFor(exchange, "McpCallRefused", () => {
        const { mcpMethod, primitiveType, primitiveName, reason, status } = recordOf(exchange, false);
        return {
          Method: clip(mcpMethod),
          PrimitiveType: primitiveType,
          PrimitiveName: primitiveName,
          Reason: reason,
          Status: status,
        };
      });
  }

  #refusalFields({ refusal, plan }: Exchange, type: EventName): JsonObject {
    const { message = "", rule = message } = refusal ?? {};
    if (type === "AuthFailure") return { Reason: clip(rule) };
    if (type === "VersionFailure") return { Reason: message };
    if (type === "UpstreamOAuthError") return { Message: clip(rule) };
    return WORDED_BY_REFUSAL.includes(type) ? { Message: message } : { OrgID: plan.orgId };
  }
}

export const apiEvents: Compile<ApiEvents> = (context) => {
  const { apiId, definition, services } = context;
  const warnings: Finding[] = [];
  const own = compileHandlers(
    usableHandlers(eventHandlersOf(definition)),
    { apiId, config: services.config },
    warnings,
  );
  const isHeard = own.size > 0 || eventHubOf(services).handlers.size > 0;
  return isHeard || warnings.length > 0 ? new ApiEvents(context, own, warnings) : undefined;
};
