import { Button, Textarea, TextInput, type TextInputProps } from "@mantine/core";
import { HIDDEN, type FieldPath } from "@postern/schema";
import { useRef, type ReactNode } from "react";
import { asText } from "./documents.ts";
import { withWarning } from "./fields.tsx";
import { useField, useTypedText } from "./use-field.ts";

interface SecretFieldProps extends Pick<TextInputProps, "label" | "description" | "placeholder" | "flex"> {
  path: FieldPath;
  /** An empty one is removed. */
  optional?: boolean;
  /** For one that can have several lines, such as PEM. */
  rows?: number;
  /** For a secret that the draft keeps in another form, such as base64. */
  coding?: { encode(text: string): string; decode(stored: string): string };
}

/** Readable while it is typed, and never once it is stored. */
export function SecretField({
  path,
  optional,
  coding,
  rows,
  description,
  ...props
}: SecretFieldProps): ReactNode {
  const { value, saved, set, error, warning } = useField(path);
  const input = useRef<HTMLInputElement & HTMLTextAreaElement>(null);
  const isHidden = value === HIDDEN;
  const text = useTypedText(coding && !isHidden ? coding.decode(asText(value)) : asText(value), (typed) =>
    set(typed === "" && optional && saved !== "" ? undefined : (coding?.encode(typed) ?? typed)),
  );
  const Input = rows ? Textarea : TextInput;
  const canKeep = saved === HIDDEN && !value;
  function replaceOrKeep(): void {
    if (isHidden) input.current?.focus();
    set(isHidden ? "" : HIDDEN);
  }
  return (
    <Input
      rows={isHidden ? 1 : rows}
      {...props}
      {...text}
      {...(isHidden && { value: HIDDEN })}
      ref={input}
      className="mono-input"
      autoComplete="off"
      spellCheck={false}
      readOnly={isHidden}
      error={error}
      description={withWarning(
        isHidden ? "A stored secret. It can be replaced, never read." : description,
        warning,
      )}
      rightSectionWidth={isHidden || canKeep ? 76 : undefined}
      rightSectionPointerEvents="all"
      rightSection={
        (isHidden || canKeep) && (
          <Button variant="default" size="compact-xs" w={66} onClick={replaceOrKeep}>
            {isHidden ? "Replace" : "Keep it"}
          </Button>
        )
      }
    />
  );
}
