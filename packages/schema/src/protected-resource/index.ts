export * from "./metadata.ts";
export * from "./schemes.ts";
