import { Button, Group, Input, Paper, Skeleton, Text } from "@mantine/core";
import type { EventName, WebhookPreview } from "@postern/schema";
import { lazy, Suspense, useMemo, useState, type ReactNode } from "react";
import { asText } from "../draft/documents.ts";
import { useDraft } from "../draft/draft.ts";
import { TextField } from "../draft/fields.tsx";
import { Fold } from "../draft/Fold.tsx";
import { useField } from "../draft/use-field.ts";
import { CodeBlock } from "../ui/Copy.tsx";
import { ConfirmDialog } from "../ui/Dialog.tsx";
import { Notice } from "../ui/Notice.tsx";
import { fieldsAfter } from "./completion.ts";
import type { WebhookProps } from "./fields.tsx";
import { STARTERS } from "./starters.ts";

const CodeEditor = lazy(async () => ({
  default: (await import("../designer/editor/CodeEditor.tsx")).CodeEditor,
}));

interface BodyProps extends WebhookProps {
  preview: WebhookPreview;
}

/** Completion offers the fields of `event`. */
export function TemplateFields({ path, preview, event }: BodyProps & { event: EventName }): ReactNode {
  const { value, set, error, warning } = useField([...path, "template"]);
  const template = asText(value);
  const [replacement, setReplacement] = useState<string>();
  const problems = useMemo(
    () => (preview.ok ? [] : [{ line: preview.line, message: preview.message, isError: true }]),
    [preview],
  );
  const isOwnWork = template.trim() !== "" && !Object.values(STARTERS).includes(template);
  const height = Math.min(Math.max(template.split("\n").length, 6), 20) * 20 + 32;
  const file = [...path, "bodyTemplate"];
  return (
    <>
      <Group gap="xs">
        <Text c="dimmed">Start from</Text>
        {Object.entries(STARTERS).map(([name, starter]) => (
          <Button
            key={name}
            variant="default"
            size="xs"
            onClick={() => (isOwnWork ? setReplacement(starter) : set(starter))}
          >
            {name}
          </Button>
        ))}
      </Group>
      <Input.Wrapper error={error} description={warning}>
        <Paper
          radius={6}
          mb={4}
          bd={`1px solid var(${error ? "--bad" : "--line-strong"})`}
          style={{ overflow: "hidden" }}
        >
          <Suspense fallback={<Skeleton h={height} radius={0} aria-busy />}>
            <CodeEditor
              label="Template"
              language="go-template"
              height={height}
              text={template}
              problems={problems}
              complete={(before) => fieldsAfter(before, event)}
              onChange={(text) => set(text || undefined)}
            />
          </Suspense>
        </Paper>
        <Text size="xs" c="dimmed">
          A Go template: type <code>{"{{."}</code> for the event's fields. Leave it empty to send them all as
          JSON. Ctrl+M lets Tab leave the editor.
        </Text>
      </Input.Wrapper>
      <Fold title="Template file" hint="Used while the text above is empty" paths={[file]}>
        <TextField path={file} label="File in the gateway's template folder" mono optional />
      </Fold>
      {replacement !== undefined && (
        <ConfirmDialog
          title="Replace your template?"
          confirmLabel="Replace it"
          onConfirm={() => {
            set(replacement);
            setReplacement(undefined);
          }}
          onClose={() => setReplacement(undefined)}
        >
          What is in the editor will be lost.
        </ConfirmDialog>
      )}
    </>
  );
}

export function BodyPreview({ path, preview }: BodyProps): ReactNode {
  const { get } = useDraft();
  const textAt = (name: string): string => asText(get([...path, name]));
  if (textAt("method").toUpperCase() === "GET") return <Notice tone="neutral">A GET has no body.</Notice>;
  if (textAt("bodyTemplate") && !textAt("template"))
    return <Notice tone="neutral">Only the gateway can read the file. Send a test to see the body.</Notice>;
  if (!preview.ok) {
    return (
      <Notice tone="bad" title={`Line ${preview.line} of the template`}>
        {preview.message}
      </Notice>
    );
  }
  return (
    <>
      {preview.warning && <Notice tone="warn">{preview.warning}</Notice>}
      <CodeBlock text={preview.body.trimEnd()} what="the sample body" scrolls />
    </>
  );
}
