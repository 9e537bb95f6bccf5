import type { UseQueryOptions } from "@tanstack/react-query";
import { callWithVersion } from "../api/client.ts";
import { routeQuery, type Stored } from "../api/queries.ts";

export const webhooksQuery = routeQuery("GET /api/postern/webhooks");
export const usesQuery = routeQuery("GET /api/postern/webhook-uses");
export const healthQuery = { ...routeQuery("GET /api/postern/webhook-health"), refetchInterval: 5000 };

export function webhookQuery(id: string): UseQueryOptions<Stored> {
  return {
    queryKey: ["GET /api/postern/webhooks/:id", id],
    async queryFn() {
      const { data, version } = await callWithVersion("GET /api/postern/webhooks/:id", { id });
      return { document: data, version };
    },
    // An editor must open on what is stored now.
    gcTime: 0,
  };
}
