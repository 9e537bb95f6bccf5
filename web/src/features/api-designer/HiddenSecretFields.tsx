import {
  eventHandlersOf,
  formatPath,
  HIDDEN,
  isObject,
  POSTERN,
  TYK,
  valueAt,
  type FieldPath,
} from "@postern/schema";
import { useQuery } from "@tanstack/react-query";
import { useMemo, type ReactNode } from "react";
import { asText, isSame } from "../../shared/draft/documents.ts";
import { useDraft } from "../../shared/draft/draft.ts";
import { TextField } from "../../shared/draft/fields.tsx";
import { webhooksQuery } from "../../shared/webhooks/queries.ts";

function hiddenPaths(value: unknown, path: FieldPath): FieldPath[] {
  if (typeof value === "string") return value.includes(HIDDEN) ? [path] : [];
  if (Array.isArray(value)) return value.flatMap((item, index) => hiddenPaths(item, [...path, index]));
  return isObject(value)
    ? Object.entries(value).flatMap(([name, child]) => hiddenPaths(child, [...path, name]))
    : [];
}

/** A copy of an API, or an exported one, comes without its secrets. This asks for each. */
export function HiddenSecretFields(): ReactNode {
  const { document } = useDraft().base;
  const paths = useMemo(
    () => [TYK, POSTERN].flatMap((name) => hiddenPaths(document[name], [name])),
    [document],
  );
  const linked = eventHandlersOf(document).filter(({ handler }) => handler.type === "webhook" && handler.id);
  const globals = useQuery({ ...webhooksQuery, enabled: linked.length > 0 });
  // Saving copies a global webhook in, with its secrets.
  const copies = linked.filter(
    ({ handler }) => globals.isPending || globals.data?.some(({ id }) => id === handler.id),
  );
  return paths
    .filter((path) => !copies.some((copy) => isSame(path.slice(0, copy.path.length), copy.path)))
    .filter((path) => path.join(".") !== `${TYK}.upstream.url`)
    .map((path) => {
      const header = asText(valueAt(document, [...path.slice(0, -1), "name"]));
      return (
        <TextField
          key={formatPath(path)}
          path={path}
          label={header ? `Value of the header ${header}` : formatPath(path.slice(1))}
          description="A stored secret is never copied. Enter it again, or refer to one, as in env://NAME."
          onFocus={({ currentTarget }) => currentTarget.value === HIDDEN && currentTarget.select()}
          mono
        />
      );
    });
}
