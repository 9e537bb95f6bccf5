import { Input, Select } from "@mantine/core";
import { RESPONSE_FLAGS, TYK, type FieldPath } from "@postern/schema";
import type { ReactNode } from "react";
import { CodeField } from "../../../shared/draft/CodeField.tsx";
import { asList, asObject } from "../../../shared/draft/documents.ts";
import { useDraft } from "../../../shared/draft/draft.ts";
import { FeatureField, FieldRow, NumberField, TextField } from "../../../shared/draft/fields.tsx";
import { HeaderMapField } from "../../../shared/draft/HeaderMapField.tsx";
import { SelectField } from "../../../shared/draft/SelectField.tsx";
import { Card } from "../../../shared/ui/Card.tsx";

const OVERRIDES = [TYK, "errorOverrides"];

const STATUSES = ["4xx", "5xx", ...Array.from({ length: 200 }, (_, offset) => String(400 + offset))];

const CAUSES = {
  "": "Any cause",
  ...Object.fromEntries(
    Object.entries(RESPONSE_FLAGS)
      // A client that has left reads no answer.
      .filter(([, { kind }]) => kind !== "client")
      .map(([flag, { title }]) => [flag, title]),
  ),
};

function OverrideFields({ path }: { path: FieldPath }): ReactNode {
  const [match, response] = [
    [...path, "match"],
    [...path, "response"],
  ];
  const isEmptied = useDraft().get(response) === undefined;
  return (
    <>
      <FieldRow>
        <SelectField path={[...match, "flag"]} label="If the cause is" options={CAUSES} />
        <TextField
          path={[...match, "messagePattern"]}
          label="And the message matches"
          placeholder="Anything"
          mono
          optional
        />
      </FieldRow>
      <FieldRow>
        <TextField
          path={[...match, "bodyField"]}
          label="And the upstream's JSON has"
          placeholder="error.code"
          mono
          optional
        />
        <TextField path={[...match, "bodyValue"]} label="With the value" mono optional />
      </FieldRow>
      <FieldRow>
        <NumberField
          path={[...response, "statusCode"]}
          label="Answer with status"
          placeholder="The same"
          maw={150}
          zeroIsNone
        />
        <TextField path={[...response, "message"]} label="Message" placeholder="The same" optional />
      </FieldRow>
      <CodeField
        path={[...response, "body"]}
        label="Body"
        rows={2}
        description="Text, or a Go template with {{.StatusCode}} and {{.Message}}."
      />
      <TextField path={[...response, "template"]} label="Or a template file" mono optional />
      <HeaderMapField path={[...response, "headers"]} />
      {isEmptied && <Input.Error>Change something about the answer, or remove this rule</Input.Error>}
    </>
  );
}

export function ErrorOverrideFields(): ReactNode {
  const { get, set } = useDraft();
  const byStatus = asObject(get([...OVERRIDES, "value"]));
  function change(status: string, edit: (rules: unknown[]) => unknown[]): void {
    const rules = edit(asList(byStatus[status]));
    set([...OVERRIDES, "value", status], rules.length > 0 ? rules : undefined);
  }
  return (
    <FeatureField
      path={OVERRIDES}
      label="Replace error answers"
      description="The gateway's or the upstream's. The first rule that matches applies."
    >
      {Object.entries(byStatus).flatMap(([status, rules]) =>
        asList(rules).map((_rule, index) => (
          <Card
            key={`${status} ${index}`}
            title={`Status ${status}, rule ${index + 1}`}
            onRemove={() => change(status, (all) => all.toSpliced(index, 1))}
          >
            <OverrideFields path={[...OVERRIDES, "value", status, index]} />
          </Card>
        )),
      )}
      <Select
        // Picking adds a rule, after which the list starts afresh.
        key={Object.values(byStatus).flat().length}
        label="Add a rule for"
        placeholder="Pick a status"
        maw={200}
        searchable
        nothingFoundMessage="Errors are 400 to 599"
        data={STATUSES}
        onChange={(status) => status && change(status, (all) => [...all, { response: {} }])}
      />
    </FeatureField>
  );
}
