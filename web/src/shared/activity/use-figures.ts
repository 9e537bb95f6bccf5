import type { QueryOf, ResponseOf, Route } from "@postern/bff/contract";
import { keepPreviousData, useQuery } from "@tanstack/react-query";
import { useState } from "react";
import { hasStatus } from "../api/client.ts";
import { routeQuery } from "../api/queries.ts";
import { useUrlState } from "../url-state.ts";

const RETRY_MS = 5000;
const CHOICES_MS = 30_000;

export interface Figures<T> {
  /** Nothing during an outage: old figures must not pass for new ones. */
  data: T | undefined;
  error: Error | undefined;
  /** They are still those of the filters before. */
  isStale: boolean;
  retry(this: void): void;
}

/** Keeps an answer fresh. Even a paused page keeps asking during an outage. */
export function useFigures<R extends Route>(
  route: R,
  query: QueryOf<R> | undefined,
  refreshMs: number | false,
): Figures<ResponseOf<R>> {
  const { data, error, isSuccess, isPlaceholderData, refetch } = useQuery({
    ...routeQuery(route, { query }),
    placeholderData: keepPreviousData as never,
    refetchInterval: ({ state }) =>
      state.error ? !hasStatus(state.error, 400) && Math.min(refreshMs || RETRY_MS, RETRY_MS) : refreshMs,
    refetchOnWindowFocus: refreshMs !== false,
  });
  // A query without data forgets its error during each retry, and the notice must not blink.
  const [lastError, setLastError] = useState<Error>();
  const failure = error ?? (isSuccess && !isPlaceholderData ? undefined : lastError);
  if (failure !== lastError) setLastError(failure);
  return {
    data: failure ? undefined : data,
    error: failure,
    isStale: isPlaceholderData,
    retry: () => void refetch(),
  };
}

/** What a filter offers. It may be the very query of the page, which must stay as it is while paused. */
export function useChoices<R extends Route>(route: R, query: QueryOf<R>): ResponseOf<R> | undefined {
  const [{ refresh }] = useUrlState();
  const refetchInterval = refresh !== "off" && CHOICES_MS;
  return useQuery({ ...routeQuery(route, { query }), refetchInterval, refetchOnWindowFocus: false }).data;
}
