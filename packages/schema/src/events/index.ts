export * from "./catalogue.ts";
export * from "./config-handlers.ts";
export * from "./control-model.ts";
export * from "./handler-model.ts";
export * from "./handlers.ts";
export { hideWebhook, hideWebhookUrl, isSecretHeader, SECRET_NAME } from "./hidden.ts";
export * from "./render.ts";
export * from "./restore.ts";
