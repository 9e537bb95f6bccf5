import { VersionConflict } from "@postern/store";
import type { Caller } from "../../keys/caller.ts";
import { hintOf, KeyRecords } from "../../keys/key-records.ts";
import type { Services } from "../../services.ts";

const retiring = new WeakSet<Caller>();

/** A key that signs sends its id in clear, so from then on that id must not pass for a token. */
export function retireToken(caller: Caller, { store, vault, log }: Services): void {
  if (retiring.has(caller)) return;
  retiring.add(caller);
  const records = new KeyRecords(store.records, vault);
  const name = `Key ${hintOf(caller.key.subject)}`;
  const retire = async (): Promise<void> => {
    const key = await records.get(caller.key.id);
    if (!key?.staysToken) return;
    await records.rewrite({ ...key, staysToken: false });
    log.info(`${name} has signed a request, so its id no longer works as an auth token`);
  };
  retire().catch((error: unknown) => {
    retiring.delete(caller);
    if (!(error instanceof VersionConflict)) log.warn({ err: error }, `${name} still works as an auth token`);
  });
}
