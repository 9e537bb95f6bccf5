export type { SchemeSettings } from "../definition/authentication-model.ts";
export * from "./control-model.ts";
export * from "./key-kinds.ts";
export * from "./key-source.ts";
export * from "./kinds.ts";
export {
  CLAIM_RULE_TYPES,
  MASHERY_ALGORITHMS,
  SIGNATURE_ALGORITHMS,
  SIGNING_METHODS,
} from "./scheme-model.ts";
