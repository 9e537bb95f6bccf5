import { once } from "node:events";
import { duplexPair } from "node:stream";
import { connect } from "node:tls";
import fc from "fast-check";
import { expect, test } from "vitest";
import { readHello } from "./client-hello.ts";

async function helloOf(options) {
  const [near, far] = duplexPair();
  const client = connect({ socket: near, ...options }).on("error", () => {});
  const [bytes] = await once(far, "data");
  client.destroy();
  return bytes;
}

/** The same message, in records of at most `size` bytes. */
function inRecords(hello, size) {
  const message = hello.subarray(5);
  const records = [];
  for (let at = 0; at < message.length; at += size) {
    const part = message.subarray(at, at + size);
    records.push(Buffer.from([22, 3, 1, part.length >> 8, part.length & 255]), part);
  }
  return Buffer.concat(records);
}

test("finds the name in a real hello, however it is cut into records, and not before all of it has come", async () => {
  const versions = fc.constantFrom("TLSv1.2", "TLSv1.3");
  const property = fc.asyncProperty(
    fc.option(fc.domain()),
    versions,
    fc.integer({ min: 1, max: 600 }),
    fc.nat(),
    async (name, maxVersion, size, cut) => {
      const bytes = inRecords(await helloOf({ servername: name ?? "", maxVersion }), size);
      expect(readHello(bytes)).toEqual({ kind: "hello", serverName: name ?? "" });
      expect(readHello(bytes.subarray(0, cut % bytes.length))).toEqual({ kind: "partial" });
    },
  );
  await fc.assert(property, { numRuns: 40 });
});

test("a damaged hello is never an exception, and other protocols are told apart", async () => {
  const hello = await helloOf({ servername: "api.example.com" });
  fc.assert(
    fc.property(fc.array(fc.tuple(fc.nat(hello.length - 2), fc.nat(255)), { maxLength: 8 }), (changes) => {
      const damaged = Buffer.from(hello);
      for (const [at, byte] of changes) damaged[at + 1] = byte;
      expect(["hello", "partial"]).toContain(readHello(damaged).kind);
    }),
  );
  expect(readHello(Buffer.from("GET / HTTP/1.1\r\n"))).toEqual({ kind: "not-tls" });
});
