import type { Discovery, ResponseOf, Route } from "@postern/bff/contract";
import type { JsonObject } from "@postern/schema";
import { QueryClient, type UseQueryOptions } from "@tanstack/react-query";
import { call, callWithVersion, type CallOptions } from "./client.ts";

export const queryClient = new QueryClient({
  defaultOptions: {
    // Postern often runs on this very machine, so being offline says nothing about reaching it.
    queries: { retry: false, networkMode: "always" },
    mutations: { networkMode: "always" },
  },
});

export function routeQuery<R extends Route>(
  route: R,
  options: CallOptions<R> = {},
): UseQueryOptions<ResponseOf<R>> {
  return { queryKey: [route, options], queryFn: () => call(route, options) };
}

/** A document as the server has it. */
export interface Stored {
  document: JsonObject;
  version: number;
}

export function documentQuery(
  route: "GET /api/mcps/:id" | "GET /api/apis/oas/:id" | "GET /api/portal/policies/:id",
  id: string,
): UseQueryOptions<Stored> {
  return {
    queryKey: [route, id],
    async queryFn() {
      const { data, version } = await callWithVersion(route, { id });
      return { document: data, version };
    },
    // An editor must open on what is stored now.
    gcTime: 0,
  };
}

export const apisQuery = routeQuery("GET /api/postern/apis");
export const policiesQuery = routeQuery("GET /api/postern/policies");
export const clusterQuery = routeQuery("GET /api/postern/cluster");
export const attentionQuery = routeQuery("GET /api/postern/activity/attention");
export const infoQuery = { ...routeQuery("GET /api/postern/info"), staleTime: Number.POSITIVE_INFINITY };

/** What the server behind a saved proxy offers. Each fetch opens a session there, so it is kept for a while. */
export function discoveryQuery(apiId: string): UseQueryOptions<Discovery> {
  return {
    ...routeQuery("POST /api/postern/discover", { body: { apiId } }),
    staleTime: 30_000,
    refetchOnWindowFocus: false,
  };
}

/** Reads anew, without joining a refresh that began before the last write. */
export async function fetchFresh<T>(options: UseQueryOptions<T>): Promise<T> {
  await queryClient.cancelQueries({ queryKey: options.queryKey });
  return queryClient.fetchQuery(options);
}

/** After a write. Keys, policies and APIs count and name one another, so any of them may have changed. */
export function refreshQueries(): void {
  void queryClient.invalidateQueries({ predicate: ({ queryKey }) => queryKey[0] !== "GET /api/session" });
}
