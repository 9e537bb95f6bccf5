export { SIGNING_ALGORITHMS } from "../definition/upstream-auth-model.ts";
export * from "./clients.ts";
export { leavingRewrites } from "./rewrite-hosts.ts";
export * from "./server.ts";
export * from "./upstream.ts";
