import { z } from "zod";
import { amount, flag, text } from "./kinds.ts";

const variable = (name: string): { variable: string } => ({ variable: `TYK_GW_MONITOR_CONFIG_${name}` });

const triggerModel = z.object({
  handler_name: z.string().default(""),
  handler_meta: z.record(z.string(), z.unknown()).default({}),
});

const monitorModel = z.object({
  enable_trigger_monitors: flag("Fire `TriggerExceeded` when a quota reaches a threshold."),
  global_trigger_limit: amount("A threshold for every watched quota, in percent. 0 means none."),
  monitor_user_keys: flag("Watch the quotas of keys."),
  monitor_org_keys: flag("Watch the quotas of organisations."),
  configuration: z
    .object({
      target_path: text("The URL of the monitor's webhook.").meta(variable("TARGETPATH")),
      method: text("Its method. POST if empty.").meta(variable("METHOD")),
      header_map: z
        .record(z.string(), z.string())
        .default({})
        .describe("Its headers.")
        .meta(variable("HEADERLIST")),
      template_path: text("Its template file.").meta(variable("TEMPLATEPATH")),
      template: text("Its template, as text.").meta(variable("TEMPLATE")),
      signing_secret: text("Signs its deliveries.").meta(variable("SIGNINGSECRET")),
      event_timeout: amount("Its cool-down, in seconds.").meta(variable("EVENTTIMEOUT")),
    })
    .prefault({}),
});

export const eventSettings = {
  event_handlers: z
    .object({
      events: z
        .record(z.string(), z.array(triggerModel))
        .default({})
        .describe("Webhook and log handlers for the events of every API, by event."),
    })
    .prefault({}),
  monitor: monitorModel.prefault({}),
};
