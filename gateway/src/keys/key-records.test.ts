import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { openStore } from "@postern/store";
import { expect, onTestFinished, test } from "vitest";
import { KEYS } from "../state/collections.ts";
import { Vault } from "../state/vault.ts";
import { Caller } from "./caller.ts";
import { KeyRecords } from "./key-records.ts";

async function openKeys() {
  const directory = mkdtempSync(join(tmpdir(), "postern-keys-"));
  const store = await openStore({ kind: "sqlite", directory });
  onTestFinished(async () => {
    await store.close();
    rmSync(directory, { recursive: true });
  });
  const vault = new Vault(store.records, ["secret"]);
  const keys = new KeyRecords(store.records, vault);
  return { store, vault, keys };
}

test.each([
  [{}, true, true],
  [{ hmac_enabled: true, hmac_string: "a" }, true, false],
  [{ jwt_data: { secret: "a" } }, true, false],
  [{ oauth_client_id: "a" }, true, false],
  [{ certificate: "a" }, false, false],
  [{ basic_auth_data: { password: "a" } }, false, false],
])("%j is a token if stored before keys had kinds: %s; if new: %s", async (session, ifOld, ifNew) => {
  const { store, vault, keys } = await openKeys();
  const value = { subject: "s", resets: 0, tykHash: "h", session };
  await store.records.put(KEYS, "old", vault.seal(KEYS, "old", value));
  await keys.put("rewritten", await keys.get("old"), {});
  await keys.put("new", value, {});
  const isToken = async (id) =>
    new Caller(
      await keys.get(id),
      () => undefined,
      () => undefined,
    ).isToken;
  expect(await Promise.all(["old", "rewritten", "new"].map(isToken))).toEqual([ifOld, ifOld, ifNew]);
});

test("a key that was stored before certificates were indexed is found by its certificate, and is otherwise the same", async () => {
  const { store, vault, keys } = await openKeys();
  for (const [id, session] of Object.entries({ naming: { rsa_certificate_id: "c" }, plain: {} })) {
    const sealed = vault.seal(KEYS, id, { subject: id, resets: 0, tykHash: id, session });
    await store.records.put(KEYS, id, sealed, { index: { tags: ["key"] }, ttlMs: 60_000 });
  }
  const [naming, plain] = [await keys.get("naming"), await keys.get("plain")];
  expect(await keys.count({ certificate: "c" })).toBe(1);
  expect(await keys.get("plain")).toEqual(plain);
  expect(await keys.get("naming")).toEqual({
    ...naming,
    version: expect.any(Number),
    goneAt: expect.closeTo(naming.goneAt, -4),
  });
});
