export { CIPHER_SUITES, STRONG_CIPHER_SUITES } from "./ciphers.ts";
export * from "./hosts.ts";
export * from "./protocol.ts";
export * from "./uses.ts";
