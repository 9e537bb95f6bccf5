import { z } from "zod";
import { gatewayConfigModel } from "./model.ts";

export interface ConfigField {
  path: string[];
  /** The path in capitals, without the underscores inside its names, unless `.meta({ variable })` says otherwise. */
  variable: string;
  model: z.core.$ZodType;
  initial: unknown;
  description: string;
}

export function variableFor(path: readonly string[]): string {
  return ["TYK_GW", ...path.map((name) => name.replaceAll("_", "").toUpperCase())].join("_");
}

function fieldsOf(section: z.ZodObject, parents: string[]): ConfigField[] {
  return Object.entries<z.ZodDefault | z.ZodPrefault>(section.shape).flatMap(([name, wrapped]) => {
    const path = [...parents, name];
    const model = wrapped.unwrap();
    if (model instanceof z.ZodObject) return fieldsOf(model, path);
    const description = wrapped.description ?? "";
    const { variable = variableFor(path) } = (wrapped.meta() ?? {}) as { variable?: string };
    return [{ path, variable, model, initial: wrapped.parse(undefined), description }];
  });
}

export function configFields(): ConfigField[] {
  return fieldsOf(gatewayConfigModel, []);
}

/** A variable's text as the type of its field. Text that does not fit stays text, for the model to refuse. */
export function valueOfVariable({ model }: ConfigField, text: string): unknown {
  if (/^\s*[[{]/.test(text) && (model instanceof z.ZodArray || model instanceof z.ZodRecord)) {
    try {
      return JSON.parse(text);
    } catch {
      // Not JSON, but perhaps a list that starts with an IPv6 address.
    }
  }
  const items = text.split(",").map((item) => item.trim());
  if (model instanceof z.ZodArray) return items;
  // A name that is a host may have a port.
  const separator = z.globalRegistry.get(model)?.byHost ? /:(?!\d+:)(.*)/s : /:(.*)/s;
  if (model instanceof z.ZodRecord) return Object.fromEntries(items.map((item) => item.split(separator, 2)));
  if (model instanceof z.ZodNumber) return Number.isNaN(Number(text)) ? text : Number(text);
  if (!(model instanceof z.ZodBoolean)) return text;
  if (/^(1|t|true)$/i.test(text)) return true;
  return /^(0|f|false)$/i.test(text) ? false : text;
}
