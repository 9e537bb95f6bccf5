import { Checkbox, NativeSelect, Stack, TagsInput, TextInput } from "@mantine/core";
import type { FieldPath, JsonObject } from "@postern/schema";
import { useState, type ReactNode } from "react";
import { asList, asObject, asText, asTexts, isSame } from "../../draft/documents.ts";
import { FieldRow, withWarning } from "../../draft/fields.tsx";
import { AddButton } from "../../draft/ListField.tsx";
import { useField } from "../../draft/use-field.ts";
import { Card } from "../../ui/Card.tsx";
import { claimValueOf, claimValueText } from "./jwt-settings.ts";

interface ClaimNamesProps {
  path: FieldPath;
  /** The field that names one claim, and yields to the list. */
  olderPath: FieldPath;
  label: string;
  placeholder: string;
  description: string;
}

export function ClaimNamesField({ path, olderPath, description, ...props }: ClaimNamesProps): ReactNode {
  const [list, older] = [useField(path), useField(olderPath)];
  const listed = asTexts(list.value);
  const names = listed.length > 0 ? listed : [asText(older.value)].filter(Boolean);
  return (
    <TagsInput
      {...props}
      placeholder={names.length === 0 ? props.placeholder : undefined}
      description={withWarning(description, list.warning ?? older.warning)}
      error={list.error ?? older.error}
      value={names}
      onChange={(next) => {
        list.set(next.length === 0 && list.saved === undefined ? undefined : next);
        if (older.value) older.set(undefined);
      }}
    />
  );
}

type Rule = readonly [claim: string, rule: JsonObject];

const RULE_TYPES = [
  { value: "required", label: "Is present" },
  { value: "exact_match", label: "Is one of" },
  { value: "contains", label: "Contains one of" },
];

interface RuleProps {
  path: FieldPath;
  rule: Rule;
  isRepeated: boolean;
  onChange: (rule: Rule) => void;
}

function RuleFields({ path, rule: [claim, rule], isRepeated, onChange }: RuleProps): ReactNode {
  const { error } = useField([...path, claim, "allowedValues"]);
  const amend = (fields: JsonObject): void => onChange([claim, { ...rule, ...fields }]);
  return (
    <>
      <FieldRow>
        <TextInput
          label="Claim"
          className="mono-input"
          placeholder="realm_access.roles"
          autoComplete="off"
          description={withWarning(undefined, claim ? undefined : "A rule without a claim is not saved.")}
          error={isRepeated && "A later rule has this claim, and replaces this one"}
          value={claim}
          onChange={({ currentTarget }) => onChange([currentTarget.value.trim(), rule])}
        />
        <NativeSelect
          label="Condition"
          data={RULE_TYPES}
          value={asText(rule.type)}
          onChange={({ currentTarget: { value: type } }) =>
            amend({ type, ...(type === "required" && { allowedValues: undefined }) })
          }
        />
      </FieldRow>
      {rule.type !== "required" && (
        <TagsInput
          label="Values"
          placeholder="Type, then Enter"
          description={'true and 5 are not text unless you write "true" and "5".'}
          splitChars={[]}
          error={error}
          value={asList(rule.allowedValues).map(claimValueText)}
          onChange={(texts) => amend({ allowedValues: texts.map(claimValueOf) })}
        />
      )}
      <Checkbox
        label="Only log a failure"
        checked={rule.nonBlocking === true}
        onChange={({ currentTarget }) => amend({ nonBlocking: currentTarget.checked || undefined })}
      />
    </>
  );
}

function byClaim(rules: readonly Rule[]): JsonObject {
  return Object.fromEntries(rules.filter(([claim]) => claim !== ""));
}

/** The draft keeps rules by claim. One whose claim is still empty, or taken, lives only here. */
export function ClaimRulesField({ path }: { path: FieldPath }): ReactNode {
  const { value, saved, set } = useField(path);
  const [typed, setTyped] = useState<readonly Rule[]>([]);
  const rules = isSame(byClaim(typed), asObject(value))
    ? typed
    : Object.entries(asObject(value)).map(([claim, rule]): Rule => [claim, asObject(rule)]);
  function change(next: readonly Rule[]): void {
    setTyped(next);
    set(isSame(byClaim(next), {}) && saved === undefined ? undefined : byClaim(next));
  }
  return (
    <Stack gap="xs">
      {rules.map((rule, index) => (
        <Card
          key={index}
          title={`Claim rule ${index + 1}`}
          onRemove={() => change(rules.toSpliced(index, 1))}
        >
          <RuleFields
            path={path}
            rule={rule}
            isRepeated={rule[0] !== "" && rules.findLastIndex(([claim]) => claim === rule[0]) > index}
            onChange={(next) => change(rules.toSpliced(index, 1, next))}
          />
        </Card>
      ))}
      <AddButton noun="claim rule" onClick={() => change([...rules, ["", { type: "required" }]])} />
    </Stack>
  );
}
