import { Stack, TagsInput } from "@mantine/core";
import {
  alternativesOf,
  bearerMethods,
  publishedScopes,
  type Definition,
  type FieldPath,
} from "@postern/schema";
import { useState, type ReactNode } from "react";
import { asList, asObject, ifValid } from "../../draft/documents.ts";
import { useDraft } from "../../draft/draft.ts";
import { withWarning } from "../../draft/fields.tsx";
import { AddButton } from "../../draft/ListField.tsx";
import { useField } from "../../draft/use-field.ts";
import { resourceSchemeName, withScopes } from "./edits.ts";

interface ScopeListProps {
  /** Of an OpenAPI `security` list. */
  path: FieldPath;
  label: string;
  description?: string;
}

/** A row for each entry that names scopes. An entry without any would waive the others, so a blank row has none. */
export function ScopeList({ path, label, description }: ScopeListProps): ReactNode {
  const definition = useDraft().value as Definition;
  const { value, saved, set, error, warning } = useField(path);
  const [isAdding, setAdding] = useState(false);
  const scheme = ifValid(() => resourceSchemeName(definition)) ?? "oauth2";
  const list = asList(value);
  const entries = alternativesOf(list.map(asObject));
  const rows = entries
    .map(({ scopes }, index) => ({ scopes, index }))
    .filter(({ scopes }) => scopes.length > 0);
  const hasBlank = isAdding || rows.length === 0;
  // An entry that takes any token would waive a new one beside it, so it is the one to fill.
  const bearers = [scheme, ...(ifValid(() => bearerMethods(definition)) ?? []).map(({ name }) => name)];
  const open = entries.findIndex(
    ({ schemes, scopes }) => scopes.length === 0 && schemes.some((name) => bearers.includes(name)),
  );
  if (hasBlank) rows.push({ scopes: [], index: open < 0 ? list.length : open });
  const known = ifValid(() => publishedScopes(definition, scheme));
  return (
    <Stack gap="xs">
      {rows.map(({ scopes, index }, position) => (
        <TagsInput
          key={position}
          label={position === 0 ? label : "Or all of these"}
          description={position === 0 && withWarning(description, warning)}
          error={position === rows.length - 1 && error}
          placeholder={scopes.length === 0 ? "tickets:write" : undefined}
          className="mono-input"
          splitChars={[" ", ","]}
          data={known}
          comboboxProps={{ withinPortal: false }}
          value={scopes}
          onChange={(next) => {
            const edited = withScopes(list, index, scheme, next);
            setAdding(false);
            set(edited.length > 0 || (asList(saved).length === 0 && saved) ? edited : undefined);
          }}
        />
      ))}
      {!hasBlank && <AddButton noun="alternative" onClick={() => setAdding(true)} />}
    </Stack>
  );
}
