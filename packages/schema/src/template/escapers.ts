import { escapeXml } from "./data/xml-writer.ts";
import { escapeQuery } from "./functions/builtins.ts";
import { FUNCTIONS } from "./functions/index.ts";
import type { Printer } from "./render.ts";
import { withoutLoneSurrogates } from "./text/bytes.ts";
import { printValue } from "./text/print.ts";
import { isNil, type Value } from "./values.ts";

const textOf = (value: Value): string => (isNil(value) ? "" : withoutLoneSurrogates(printValue(value)));

function isJson(text: string): boolean {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}

/** Follows the template's own text, to know whether a value lands inside a string or in the place of one. */
function jsonPrinter(): Printer {
  let isInString = false;
  let isEscaped = false;
  return (value, source) => {
    const text = textOf(value);
    if (source.kind === "constant") {
      for (const character of text) {
        if (character === '"' && !isEscaped) isInString = !isInString;
        isEscaped = isInString && !isEscaped && character === "\\";
      }
      return text;
    }
    if (isInString) {
      // A backslash of the template's must not swallow the one that escapes a caller's quote.
      const closing = isEscaped ? "\\" : "";
      isEscaped = false;
      return closing + JSON.stringify(text).slice(1, -1);
    }
    if (typeof value !== "string") return printValue(FUNCTIONS.get("toJson")?.call([value]));
    // Such as what toJson or quote has made. A field is always text, whatever it looks like.
    const isMade = source.kind !== "fields" && source.kind !== "dot";
    return isMade && isJson(text) ? text : JSON.stringify(text);
  };
}

function escaping(escape: (text: string) => string, doneBy: readonly string[]): () => Printer {
  return () => (value, source) =>
    source.kind === "constant" || (source.kind === "function" && doneBy.includes(source.name))
      ? textOf(value)
      : escape(textOf(value));
}

/** Each makes a printer for one run of a template. A missing value prints as nothing, or in JSON as null. */
export const ESCAPERS = {
  json: jsonPrinter,
  xml: escaping(escapeXml, ["html", "xmlMarshal"]),
  form: escaping(escapeQuery, ["urlquery"]),
  text: escaping(String, []),
};
