import { NativeSelect, Select } from "@mantine/core";
import { useDebouncedValue } from "@mantine/hooks";
import type { TrialRequest } from "@postern/schema";
import { keepPreviousData, useQuery } from "@tanstack/react-query";
import { useState, type ReactNode } from "react";
import { keyName, usePolicies } from "../../access/lookups.ts";
import { routeQuery } from "../../api/queries.ts";
import { FieldRow } from "../../draft/fields.tsx";

export type Caller = TrialRequest["caller"];

const CALLERS: { label: string; caller: Caller }[] = [
  { label: "An unrestricted caller", caller: { type: "unrestricted" } },
  { label: "A key", caller: { type: "key", id: "" } },
  { label: "A policy", caller: { type: "policy", id: "" } },
  { label: "No credentials", caller: { type: "anonymous" } },
];

interface PickerProps {
  error: string | undefined;
  onPick: (id: string) => void;
}

function KeyPicker({ error, onPick }: PickerProps): ReactNode {
  const [search, setSearch] = useState("");
  const [picked, setPicked] = useState<{ value: string; label: string }>();
  const [q] = useDebouncedValue(search === picked?.label ? "" : search, 150);
  const keys = useQuery({
    ...routeQuery("GET /api/postern/keys", { query: { q, limit: 20 } }),
    placeholderData: keepPreviousData,
  });
  const found = (keys.data?.keys ?? []).map((key) => ({
    value: key.id,
    label: key.session.alias ? `${key.session.alias} (${key.hint})` : keyName(key),
  }));
  return (
    <Select
      label="Key"
      placeholder="Search by alias"
      searchable
      allowDeselect={false}
      // The server has done the searching.
      filter={({ options }) => options}
      data={picked && !found.some(({ value }) => value === picked.value) ? [...found, picked] : found}
      nothingFoundMessage={keys.isPending ? "Loading" : "No key matches"}
      searchValue={search}
      onSearchChange={setSearch}
      value={picked?.value ?? null}
      error={keys.error?.message ?? error}
      onChange={(_id, option) => {
        if (!option) return;
        setPicked(option);
        onPick(option.value);
      }}
    />
  );
}

function PolicyPicker({ error, onPick }: PickerProps): ReactNode {
  const { options } = usePolicies();
  return (
    <Select
      label="Policy"
      placeholder="Pick one"
      searchable
      allowDeselect={false}
      data={options}
      nothingFoundMessage="No policy matches"
      error={error}
      onChange={(id) => onPick(id ?? "")}
    />
  );
}

export function CallerPicker({
  caller,
  showsError,
  onChange,
}: {
  caller: Caller;
  showsError: boolean;
  onChange: (caller: Caller) => void;
}): ReactNode {
  const error = showsError && "id" in caller && !caller.id ? `Pick a ${caller.type}` : undefined;
  return (
    <FieldRow>
      <NativeSelect
        label="Run as"
        description={caller.type === "policy" && "As any caller who gets it, by a key or by a token."}
        data={CALLERS.map(({ label, caller: { type } }) => ({ value: type, label }))}
        value={caller.type}
        onChange={({ currentTarget }) => onChange(CALLERS[currentTarget.selectedIndex]?.caller ?? caller)}
      />
      {caller.type === "key" && <KeyPicker error={error} onPick={(id) => onChange({ type: "key", id })} />}
      {caller.type === "policy" && (
        <PolicyPicker error={error} onPick={(id) => onChange({ type: "policy", id })} />
      )}
    </FieldRow>
  );
}
