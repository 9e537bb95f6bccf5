import type { FastifyInstance } from "fastify";
import type { GatewayClient } from "../gateway/client.ts";
import type { DashboardSettings } from "../settings.ts";

export async function oauthRoutes(
  _app: FastifyInstance,
  _services: { gateway: GatewayClient; settings: DashboardSettings },
): Promise<void> {}
