export type { SchemeSettings } from "../definition/authentication-model.ts";
export * from "./control-model.ts";
export * from "./key-kinds.ts";
export * from "./key-source.ts";
export * from "./kinds.ts";
export { SIGNATURE_ALGORITHMS } from "./scheme-model.ts";
