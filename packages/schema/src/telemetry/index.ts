export * from "./alerts.ts";
export * from "./response-flags.ts";
export * from "./vitals.ts";
