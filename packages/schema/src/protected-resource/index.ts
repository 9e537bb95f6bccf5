export * from "./metadata.ts";
export * from "./schemes.ts";
export * from "./scopes.ts";
