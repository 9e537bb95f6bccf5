import { Button, Group, MultiSelect, Select, type ComboboxItem } from "@mantine/core";
import { own, type FieldPath } from "@postern/schema";
import { useMutation } from "@tanstack/react-query";
import type { ReactNode } from "react";
import { grantOf } from "../../access/grant.ts";
import { useApis, usePolicies } from "../../access/lookups.ts";
import { call } from "../../api/client.ts";
import { fetchFresh, policiesQuery } from "../../api/queries.ts";
import { asText, asTexts } from "../../draft/documents.ts";
import { withWarning } from "../../draft/fields.tsx";
import { useField } from "../../draft/use-field.ts";
import { toast, toastError } from "../../ui/Toasts.tsx";
import { useDefinition } from "./use-definition.ts";

interface PolicyChoices {
  /** Those that reach this API come first. */
  options: ComboboxItem[];
  isLoaded: boolean;
  reaches(this: void, id: string): boolean;
}

function usePolicyChoices(picked: readonly string[]): PolicyChoices {
  const { apiId } = useDefinition();
  const { options, find, nameOf, isLoaded } = usePolicies();
  const reaches = (id: string): boolean => own(find(id)?.access_rights, apiId) !== undefined;
  const missing = picked.filter((id) => id && !find(id)).map((id) => ({ value: id, label: nameOf(id) }));
  const sorted = options.toSorted((a, b) => Number(reaches(b.value)) - Number(reaches(a.value)));
  return { options: [...sorted, ...missing], isLoaded, reaches };
}

/** Going to the policies' page would cost the draft, so the first policy is made from here. */
function CreatePolicyButton({ onCreated }: { onCreated: (id: string) => void }): ReactNode {
  const api = useApis().find(useDefinition().apiId);
  const name = `Callers of ${api?.name}`;
  const creation = useMutation({
    async mutationFn() {
      const body = { name, active: true, access_rights: api && { [api.id]: grantOf(api) } };
      const { Message: id } = await call("POST /api/portal/policies", { body });
      onCreated(id);
      toast(`Created the policy ${name}, with full access and no limits`);
      await fetchFresh(policiesQuery);
    },
    onError: toastError,
  });
  return (
    <Button
      variant="default"
      mt={24}
      disabled={!api}
      loading={creation.isPending}
      onClick={() => creation.mutate()}
    >
      Create one
    </Button>
  );
}

export function DefaultPoliciesField({ path }: { path: FieldPath }): ReactNode {
  const { value, saved, set, error, warning } = useField(path);
  const ids = asTexts(value);
  const { options, isLoaded, reaches } = usePolicyChoices(ids);
  const isUseless = isLoaded && ids.length > 0 && !ids.some(reaches);
  return (
    <Group align="flex-start" gap="xs" wrap="nowrap">
      <MultiSelect
        label="Default policies"
        flex={1}
        miw={0}
        placeholder={ids.length === 0 ? "Pick one" : undefined}
        description={withWarning(
          "The rights and limits of each caller, unless a claim or a scope gives others.",
          isUseless ? "None of these gives access to this API." : warning,
        )}
        searchable
        hidePickedOptions
        nothingFoundMessage={options.length === 0 ? "There are no policies yet" : "No other policy matches"}
        data={options}
        value={ids}
        error={error}
        onChange={(next) => set(next.length === 0 && saved === undefined ? undefined : next)}
      />
      {isLoaded && !options.some((option) => reaches(option.value)) && (
        <CreatePolicyButton onCreated={(id) => set([...ids, id])} />
      )}
    </Group>
  );
}

export function PolicyField({ path }: { path: FieldPath }): ReactNode {
  const { value, set, error } = useField(path);
  const id = asText(value);
  const { options } = usePolicyChoices([id]);
  return (
    <Select
      label="Policy"
      placeholder="Pick one"
      searchable
      allowDeselect={false}
      nothingFoundMessage="No policy matches"
      data={options}
      value={id || null}
      error={error}
      onChange={(next) => set(next ?? "")}
    />
  );
}
