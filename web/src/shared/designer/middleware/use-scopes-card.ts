import type { FieldPath, OperationRules } from "@postern/schema";
import { useDraft } from "../../draft/draft.ts";
import type { Subject } from "./forms.tsx";
import { withoutKinds } from "./kinds.ts";
import { checksScopes, listPath, namesScopes } from "./ScopesForm.tsx";

interface Operation {
  pathOf: (name: "scopeCheck") => FieldPath;
  rules: OperationRules;
  subject: Subject;
  onChange: (rules: OperationRules) => void;
}

/** Required scopes are two fields: a `security` list counts without its `scopeCheck`, and must go with it. */
export function useScopesCard({ pathOf, rules, subject, onChange }: Operation): {
  isImplied: boolean;
  remove: () => void;
} {
  const { value, get, set } = useDraft();
  const path = listPath(value, { ...subject, path: pathOf("scopeCheck") });
  // While the API checks no scopes, a list under `paths` only describes the upstream.
  const counts = namesScopes(get(path)) && (path[0] !== "paths" || checksScopes(value));
  return {
    isImplied: counts && !rules.scopeCheck,
    remove() {
      onChange(withoutKinds(rules, ["scopeCheck", "security"]));
      if (counts && subject.endpoint) set(path, undefined);
    },
  };
}
