import { Button, Text, TextInput } from "@mantine/core";
import { upstreamUrlFault } from "@postern/schema";
import { useState, type ClipboardEvent, type ReactNode } from "react";
import { Findings } from "../../../shared/draft/Findings.tsx";
import { CodeInput } from "../../../shared/ui/CodeInput.tsx";
import { DropZone } from "../../../shared/ui/DropZone.tsx";
import { Form } from "../../../shared/ui/Form.tsx";
import { Notice } from "../../../shared/ui/Notice.tsx";
import classes from "./import.module.css";
import type { Importing } from "./use-import.ts";

export const WAYS = [
  { value: "file", label: "File" },
  { value: "paste", label: "Paste" },
  { value: "url", label: "URL" },
];

export const FORMATS_READ = "OpenAPI 3.0 or 3.1, Swagger 2 or Tyk OAS, as JSON or YAML.";

/** More than this would stall the page while a text area lays it out. */
const MAX_SHOWN_PASTE = 200_000;

function FileInput({ importing }: { importing: Importing }): ReactNode {
  return (
    <DropZone
      className={classes.drop}
      button={{ mt: 4, loading: importing.isPending }}
      onFiles={([file]) => file && importing.mutate({ file })}
    >
      <Text fw={600}>Drop a document here</Text>
    </DropZone>
  );
}

function TypedInput({ isUrl, importing }: { isUrl: boolean; importing: Importing }): ReactNode {
  const [text, setText] = useState("");
  const [error, setError] = useState<string>();
  function change(next: string): void {
    setText(next);
    setError(undefined);
  }
  function submit(): void {
    const fault = isUrl ? upstreamUrlFault(text.trim()) : text.trim() ? undefined : "Paste a document first";
    setError(fault);
    if (!fault) importing.mutate(isUrl ? { url: text.trim() } : { text });
  }
  function readIfLong(event: ClipboardEvent): void {
    const pasted = event.clipboardData.getData("text");
    if (pasted.length <= MAX_SHOWN_PASTE) return;
    event.preventDefault();
    importing.mutate({ text: pasted });
  }
  return (
    <Form onSubmit={submit}>
      {isUrl ? (
        <TextInput
          type="url"
          label="Document URL"
          className="mono-input"
          placeholder="https://api.example.com/openapi.json"
          description="Postern fetches it, so it must be reachable from there."
          value={text}
          error={error}
          onChange={({ currentTarget }) => change(currentTarget.value)}
        />
      ) : (
        <CodeInput
          label="Document text"
          rows={12}
          value={text}
          error={error}
          onChange={change}
          onPaste={readIfLong}
        />
      )}
      <div>
        <Button type="submit" loading={importing.isPending}>
          Preview
        </Button>
      </div>
    </Form>
  );
}

export function DocumentInput({ way, importing }: { way: string; importing: Importing }): ReactNode {
  const { data, error, variables } = importing;
  const name = variables && "file" in variables ? variables.file.name : "The document";
  return (
    <>
      {way === "file" ? (
        <FileInput importing={importing} />
      ) : (
        <TypedInput key={way} isUrl={way === "url"} importing={importing} />
      )}
      {error && <Notice tone="bad">{error.message}</Notice>}
      {data && !data.definition && (
        <Findings tone="bad" title={`${name} cannot be imported`} findings={data.errors} />
      )}
    </>
  );
}
