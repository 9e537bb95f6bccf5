import type { ApiKindOf, ApiSummary, Policy, PolicyDetail } from "@postern/schema";
import { useQuery } from "@tanstack/react-query";
import { useMemo } from "react";
import { apisQuery, policiesQuery } from "../api/queries.ts";

interface Apis {
  all: readonly ApiSummary[];
  find(this: void, id: string): ApiSummary | undefined;
  nameOf(this: void, id: string): string;
  kindOf: ApiKindOf;
}

export function useApis(): Apis {
  const { data } = useQuery(apisQuery);
  return useMemo(() => {
    const byId = new Map(data?.map((api) => [api.id, api]));
    return {
      all: data ?? [],
      find: (id) => byId.get(id),
      nameOf: (id) => byId.get(id)?.name ?? (data ? `${id} (deleted)` : "…"),
      kindOf: (id) => byId.get(id)?.kind,
    };
  }, [data]);
}

interface Policies {
  all: readonly PolicyDetail[];
  isLoaded: boolean;
  options: { value: string; label: string }[];
  find(this: void, id: string): Policy | undefined;
  nameOf(this: void, id: string): string;
}

export function usePolicies(): Policies {
  const { data } = useQuery(policiesQuery);
  return useMemo(() => {
    const byId = new Map(data?.map(({ id, policy }) => [id, policy]));
    const nameOf = (id: string): string =>
      byId.has(id) ? byId.get(id)?.name || id : data ? `${id} (deleted)` : "…";
    return {
      all: data ?? [],
      isLoaded: data !== undefined,
      options: [...byId.keys()]
        .map((id) => ({ value: id, label: nameOf(id) }))
        .sort((a, b) => a.label.localeCompare(b.label)),
      find: (id) => byId.get(id),
      nameOf,
    };
  }, [data]);
}

/** What people know a key by. */
export function keyName({
  session,
  hint,
  username,
}: {
  session: { alias?: string };
  hint: string;
  username?: string;
}): string {
  return session.alias || username || `Key ${hint}`;
}
