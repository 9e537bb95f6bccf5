export * from "./access-log-fields.ts";
export * from "./alerts.ts";
export { labelOf, readsSecret } from "./instrument-model.ts";
export type { Dimension, InstrumentDefinition, MetadataKey, SessionKey } from "./instrument-model.ts";
export * from "./prometheus-names.ts";
export * from "./response-flags.ts";
export { credentialNames, foldedName } from "./secret-names.ts";
export * from "./settings.ts";
export * from "./vitals.ts";
