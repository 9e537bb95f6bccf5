import { EVENT_ROOT_FIELDS, EVENTS, type EventName } from "@postern/schema";
import type { Completions } from "../designer/editor/completions.ts";

/** What can follow a dot inside an open `{{`. */
export function fieldsAfter(before: string, event: EventName): Completions | undefined {
  const start = before.lastIndexOf("{{");
  if (start === -1 || before.includes("}}", start)) return undefined;
  const typed = /(?<![\w.)])\.[\w.]*$/.exec(before.slice(start))?.[0];
  if (typed === undefined) return undefined;
  const meta = typed.startsWith(".EventMetaData") ? "EventMetaData" : "Meta";
  const fields = EVENTS[event].fields.map(({ name, description }) => ({
    name: `${meta}.${name}`,
    description,
  }));
  return {
    typed,
    items: [...fields, ...EVENT_ROOT_FIELDS].map(({ name, description }) => ({
      text: `.${name}`,
      description,
    })),
  };
}
