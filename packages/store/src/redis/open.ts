import { assertReadableFormat, StoreUnavailable } from "../errors.ts";
import { STORE_FORMAT, type Store } from "../store.ts";
import { RedisCache } from "./cache.ts";
import { Connection, script, type RedisOptions } from "./connection.ts";
import { RedisCounters } from "./counters.ts";
import { RedisFeed } from "./feed.ts";
import { RECORDS_KEY } from "./keys.ts";
import { RedisLogs } from "./logs.ts";
import { RedisOutbox } from "./outbox.ts";
import { RedisRecords } from "./records.ts";

const CLAIM_FORMAT = script(`
  redis.call('SETNX', KEYS[1] .. ':format', ${STORE_FORMAT})
  return redis.call('GET', KEYS[1] .. ':format')
`);

export async function openRedis(options: RedisOptions): Promise<Store> {
  const place = `Redis at ${options.nodes.map(({ host, port }) => `${host}:${port}`).join(", ")}`;
  const redis = new Connection(options);
  try {
    await redis.connect();
    // The client only logs a database that does not exist, and would go on in database 0.
    if (options.database) await redis.call(() => redis.client.select(options.database ?? 0));
    assertReadableFormat(Number(await redis.run(CLAIM_FORMAT, RECORDS_KEY)), place);
  } catch (error) {
    redis.client.disconnect();
    if (!(error instanceof StoreUnavailable)) throw error;
    const reason = error.message.replace("Redis is not available: ", "").replace(/\.$/, "");
    throw new Error(`Cannot use ${place} (${reason}): start it, or correct its address and credentials.`);
  }
  const feed = new RedisFeed(redis, options);
  return {
    kind: redis.kind,
    records: new RedisRecords(redis),
    feed,
    counters: new RedisCounters(redis),
    logs: new RedisLogs(redis),
    cache: new RedisCache(redis),
    outbox: new RedisOutbox(redis),
    close() {
      feed.stop();
      redis.client.disconnect();
      return Promise.resolve();
    },
  };
}
