import type { ApiKind, AuthMethod, Definition } from "@postern/schema";
import { useParams } from "@tanstack/react-router";
import { useDraft } from "../../draft/draft.ts";

export interface MethodProps {
  method: AuthMethod;
  apiKind: ApiKind;
}

interface EditedDefinition {
  apiId: string;
  definition: Definition;
  saved: Definition;
  replace(this: void, definition: Definition): void;
}

/** For edits that touch several places of the draft at once. */
export function useDefinition(): EditedDefinition {
  const { value, base, replace } = useDraft();
  const { id: apiId = "" } = useParams({ strict: false });
  return { apiId, definition: value as Definition, saved: base.document as Definition, replace };
}
