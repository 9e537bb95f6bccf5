import type { GatewayConfig } from "../config/model.ts";
import type { FieldPath, Finding } from "../findings.ts";
import { own, type JsonObject } from "../json.ts";
import { isSet } from "../unapplied.ts";
import { parseHandler, usableHandlers, type PlacedHandler } from "./handlers.ts";

const TYPES = {
  eh_web_hook_handler: "webhook",
  eh_log_handler: "log",
  eh_dynamic_handler: "custom",
  cp_dynamic_handler: "custom",
};

/** A handler's fields, by the names that they have in `handler_meta`. */
const FIELDS: Record<string, string> = {
  id: "id",
  name: "name",
  target_path: "url",
  method: "method",
  header_map: "headers",
  template_path: "bodyTemplate",
  template: "template",
  signing_secret: "signingSecret",
  event_timeout: "cooldownPeriod",
  prefix: "logPrefix",
};

interface Written {
  path: FieldPath;
  trigger: string;
  type: string | undefined;
  meta: JsonObject;
}

function writtenIn({ event_handlers, monitor }: GatewayConfig): Written[] {
  const listed = Object.entries(event_handlers.events).flatMap(([trigger, handlers]) =>
    handlers.map(({ handler_name, handler_meta: meta }, index) => ({
      path: ["event_handlers", "events", trigger, index, "handler_meta"],
      trigger,
      type: own(TYPES, handler_name),
      meta,
    })),
  );
  if (!monitor.enable_trigger_monitors || !isSet(monitor.configuration)) return listed;
  const meta = { ...monitor.configuration, name: "Quota monitor" };
  return [
    ...listed,
    { path: ["monitor", "configuration"], trigger: "TriggerExceeded", type: "webhook", meta },
  ];
}

function convert({ path, trigger, type, meta }: Written, warnings: Finding[]): PlacedHandler[] {
  if (meta.disabled === true) return [];
  if (!type) {
    const message = "Not applied: it must be eh_web_hook_handler or eh_log_handler";
    warnings.push({ path: [...path.slice(0, -1), "handler_name"], message });
    return [];
  }
  const handler: JsonObject = { enabled: true, trigger, type };
  for (const [name, value] of Object.entries(meta)) {
    const field = own(FIELDS, name);
    if (field) handler[field] = value;
    else if (isSet(value))
      warnings.push({ path: [...path, name], message: "Postern does not apply this field" });
  }
  const parsed = parseHandler(handler);
  if (parsed.ok) return [{ path, handler: parsed.value }];
  warnings.push(
    ...parsed.errors.map((error) => ({
      path: [...path, ...error.path],
      message: `Not applied: ${error.message}`,
    })),
  );
  return [];
}

/** A finding's path, with the field of a handler under the name that the config has for it. */
export function inConfigWords({ path, message }: Finding): Finding {
  const at = path.findIndex((part) => part === "handler_meta" || part === "configuration") + 1;
  if (path[at] === "trigger" || path[at] === "type") return { path: path.slice(0, at - 1), message };
  const name = Object.keys(FIELDS).find((written) => FIELDS[written] === path[at]);
  return { path: at > 0 && name ? [...path.slice(0, at), name] : path, message };
}

/** The handlers of `event_handlers` and `monitor` that run. */
export function configHandlers(config: GatewayConfig, warnings: Finding[] = []): PlacedHandler[] {
  return usableHandlers(
    writtenIn(config).flatMap((written) => convert(written, warnings)),
    warnings,
  );
}

export function eventSettingWarnings(config: GatewayConfig): Finding[] {
  const warnings: Finding[] = [];
  configHandlers(config, warnings);
  const { enable_trigger_monitors: isOn, ...rest } = config.monitor;
  if (isOn && !rest.monitor_user_keys && !rest.monitor_org_keys)
    warnings.push({
      path: ["monitor"],
      message: "Not applied: it needs monitor_user_keys or monitor_org_keys",
    });
  if (isOn && rest.monitor_org_keys && !config.enforce_org_quotas)
    warnings.push({
      path: ["monitor", "monitor_org_keys"],
      message: "Not applied: it needs enforce_org_quotas",
    });
  if (!isOn && isSet(rest))
    warnings.push({ path: ["monitor"], message: "Not applied: it needs enable_trigger_monitors" });
  return warnings.map(inConfigWords);
}
