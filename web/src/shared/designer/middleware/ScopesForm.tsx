import { Button } from "@mantine/core";
import {
  alternativesOf,
  bearerMethods,
  scopeCheckOf,
  scopesIn,
  securityPathOf,
  valueAt,
} from "@postern/schema";
import type { Definition, FieldPath, JsonObject } from "@postern/schema";
import type { ReactNode } from "react";
import { ifValid } from "../../draft/documents.ts";
import { useDraft } from "../../draft/draft.ts";
import { Notice } from "../../ui/Notice.tsx";
import { withScopeCheck } from "../protected-resource/edits.ts";
import { ScopeList } from "../protected-resource/ScopeList.tsx";
import type { FormProps } from "./forms.tsx";

export const checksScopes = (document: JsonObject): boolean =>
  ifValid(() => scopeCheckOf(document as Definition)) !== undefined;

/** An endpoint's list is OpenAPI's own, under `paths`. Any other stands beside its `scopeCheck`. */
export function listPath(document: JsonObject, { path, endpoint }: FormProps): FieldPath {
  const beside = [...path.slice(0, -1), "security"];
  return endpoint && !valueAt(document, beside) ? securityPathOf(endpoint) : beside;
}

export function namesScopes(security: unknown): boolean {
  return scopesIn(alternativesOf(security)).length > 0;
}

function CheckIsOff(): ReactNode {
  const { value, base, replace } = useDraft();
  const definition = value as Definition;
  if (!ifValid(() => bearerMethods(definition).length))
    return (
      <Notice tone="warn">
        Scopes come with a token. First require a JWT or an OAuth token, in Settings.
      </Notice>
    );
  const turnOn = (): void => replace(withScopeCheck(definition, true, base.document as Definition));
  return (
    <Notice
      tone="warn"
      action={
        <Button variant="default" size="xs" onClick={turnOn}>
          Check scopes
        </Button>
      }
    >
      The API does not check scopes yet.
    </Notice>
  );
}

export function ScopesForm(props: FormProps): ReactNode {
  const { value, get } = useDraft();
  const path = listPath(value, props);
  const waivers = alternativesOf(get(path))
    .filter(({ scopes }) => scopes.length === 0)
    .map(({ schemes }) => schemes.join(" and ") || "any method");
  return (
    <>
      {!checksScopes(value) && <CheckIsOff />}
      <ScopeList
        path={path}
        label="Scopes"
        description={
          waivers.length > 0
            ? `Callers who come by ${waivers.join(" or ")} need none.`
            : "A token needs all of these."
        }
      />
    </>
  );
}
