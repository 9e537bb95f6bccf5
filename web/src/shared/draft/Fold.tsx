import { Group, Stack, Text, UnstyledButton } from "@mantine/core";
import { isSet, type FieldPath } from "@postern/schema";
import { ChevronDown, ChevronRight } from "lucide-react";
import { useState, type ReactNode } from "react";
import { Tag } from "../ui/Tag.tsx";
import { isSame } from "./documents.ts";
import { useDraft } from "./draft.ts";

interface FoldProps {
  title: string;
  /** A few words on what is inside. */
  hint?: string;
  /** The fields inside. A fault in one opens the fold, and those that are set are counted. */
  paths: readonly FieldPath[];
  /** Off where the hint already tells what is set. */
  isCounted?: boolean;
  children: ReactNode;
}

/** Fields that most people never need. */
export function Fold({ title, hint, paths, isCounted = true, children }: FoldProps): ReactNode {
  const { get, errors, wasSubmitted } = useDraft();
  const [isOpen, setOpen] = useState(false);
  const hasError = errors.some(
    ({ path }) =>
      // As on the field itself, one that is only still empty is no fault until a save is tried.
      (wasSubmitted || Boolean(get(path))) && paths.some((own) => isSame(path.slice(0, own.length), own)),
  );
  if (hasError && !isOpen) setOpen(true);
  const setCount = paths.filter((path) => isSet(get(path))).length;
  return (
    <Stack gap="sm" component="fieldset" className="bare-fieldset" aria-label={title}>
      <UnstyledButton aria-expanded={isOpen} onClick={() => setOpen(!isOpen)}>
        <Group component="span" gap={6} wrap="nowrap">
          {isOpen ? <ChevronDown size={15} /> : <ChevronRight size={15} />}
          <Text span fw={500} flex="none">
            {title}
          </Text>
          {isCounted && setCount > 0 && <Tag tone="info">{setCount} set</Tag>}
          <Text span size="xs" c="dimmed" truncate ml={4} mt={1}>
            {hint}
          </Text>
        </Group>
      </UnstyledButton>
      {isOpen && (
        <Stack gap="sm" pl={21} pb={4}>
          {children}
        </Stack>
      )}
    </Stack>
  );
}
