import type { RedisOptions } from "./redis/connection.ts";
import type { Store } from "./store.ts";

export { StoreUnavailable, VersionConflict } from "./errors.ts";
export type { RedisOptions } from "./redis/connection.ts";
export type * from "./outbox.ts";
export type * from "./store.ts";

export type StoreOptions = { kind: "sqlite"; directory: string } | ({ kind: "redis" } & RedisOptions);

/** Loads only the adapter in use. Fails with one sentence that says what to do. */
export async function openStore(options: StoreOptions): Promise<Store> {
  if (options.kind === "sqlite") return (await import("./sqlite/open.ts")).openSqlite(options.directory);
  return (await import("./redis/open.ts")).openRedis(options);
}
