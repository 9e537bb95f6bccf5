export { environmentAdmin } from "./accounts/environment.ts";
export { startDashboard } from "./dashboard.ts";
export { GatewayClient } from "./gateway/client.ts";
export type { ConnectionOptions } from "./gateway/connection.ts";
export { GatewaySupervisor } from "./gateway/supervisor.ts";
export { ApiError } from "./http/errors.ts";
export type { DashboardSettings } from "./settings.ts";
