import { formatPath, HIDDEN, isObject, POSTERN, TYK, valueAt, type FieldPath } from "@postern/schema";
import { useMemo, type ReactNode } from "react";
import { asText } from "../../shared/draft/documents.ts";
import { useDraft } from "../../shared/draft/draft.ts";
import { TextField } from "../../shared/draft/fields.tsx";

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
  return paths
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
