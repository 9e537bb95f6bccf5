import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { rootCertificates } from "node:tls";
import fc from "fast-check";
import forge from "node-forge";
import { beforeAll, describe, expect, test } from "vitest";
import { scratchFolder } from "@postern/e2e/servers/process";
import { readCertificate, UnreadableCertificate } from "./index.ts";

const PASSPHRASE = "pässwörd ✓";
const KEYS = { rsa: "rsa:2048", ec: "ec -pkeyopt ec_paramgen_curve:P-256", ed25519: "ed25519" };
const CHAIN = ["CN=ec", "CN=middle", "CN=root"];
const folder = scratchFolder();

const openssl = (command) =>
  execFileSync("openssl", command.split(" ").filter(Boolean), {
    cwd: folder,
    stdio: "pipe",
    env: { ...process.env, PASSPHRASE },
  });
const file = (name) => readFileSync(join(folder, name));
const joined = (...names) => names.map((name) => String(file(name))).join("");
const exportPfx = (name, options = "", pass = "env:PASSPHRASE") =>
  openssl(
    `pkcs12 -export -in ${name}.crt -inkey ${name}.key -certfile issuers.pem -passout ${pass} ${options}`,
  );

function issue(name, key, issuer, extras = "") {
  const signed = issuer ? `-CA ${issuer}.crt -CAkey ${issuer}.key` : "";
  openssl(
    `req -x509 -newkey ${key} -nodes -subj /CN=${name} -keyout ${name}.key -out ${name}.crt ${signed} ${extras}`,
  );
}

/** What was read, or the reason why nothing was. */
function read(files, passphrase) {
  try {
    const { chain, publicKey, privateKey } = readCertificate(
      [files].flat().map((one) => Buffer.from(one)),
      passphrase,
    );
    return {
      chain: chain.map(({ subject }) => subject),
      key: publicKey.asymmetricKeyType,
      isPair: Boolean(privateKey),
    };
  } catch (error) {
    if (!(error instanceof UnreadableCertificate)) throw error;
    return error.reason;
  }
}

const pair = (key = "ec") => ({ chain: [`CN=${key}`, ...CHAIN.slice(1)], key, isPair: true });

beforeAll(() => {
  issue("root", KEYS.ec);
  issue("middle", KEYS.ec, "root");
  issue("other", KEYS.ec);
  openssl("genpkey -algorithm x25519 -out x25519.key");
  for (const [name, key] of Object.entries(KEYS))
    issue(name, key, "middle", "-addext basicConstraints=CA:FALSE");
  writeFileSync(join(folder, "issuers.pem"), joined("root.crt", "middle.crt"));
});

describe("PEM", () => {
  const spellings = {
    plain: (text) => text,
    "Windows line ends and a byte-order mark": (text) => `\uFEFF${text.replaceAll("\n", "\r\n")}`,
    "UTF-16": (text) => Buffer.from(`\uFEFF${text}`, "utf16le"),
    "big-endian UTF-16 without a mark": (text) => Buffer.from(text, "utf16le").swap16(),
    "text around the blocks": (text) =>
      `0 s:CN = café\n${text.replaceAll("-----BEGIN", "Bag Attributes\n-----BEGIN")}-- \nRegards`,
    "one line": (text) => text.replaceAll("\n", " "),
    "a JSON string": (text) => JSON.stringify({ pem: text }).replaceAll("/", "\\/"),
    "a quoted mail": (text) => text.replace(/^/gm, "> \u00a0"),
    base64: (text) => btoa(text),
  };

  test("blocks in any order, spelling and number of files make one chain, leaf first", () => {
    const blocks = ["ec.key", "ec.crt", "middle.crt", "root.crt", "middle.crt"].map((name) => joined(name));
    const spelling = fc.constantFrom(...Object.values(spellings));
    fc.assert(
      fc.property(
        fc.shuffledSubarray(blocks, { minLength: 5 }),
        fc.nat(4),
        spelling,
        spelling,
        (order, cut, first, second) => {
          const files = [
            first(order.slice(cut).join("")),
            ...(cut > 0 ? [second(order.slice(0, cut).join(""))] : []),
          ];
          expect(read(files)).toEqual(pair());
        },
      ),
      { numRuns: 100 },
    );
  });

  test("a chain without its key still has its leaf first", () => {
    expect(read(joined("root.crt", "ec.crt", "middle.crt"))).toEqual({ ...pair(), isPair: false });
  });

  test("a bundle of unrelated authorities is kept whole, in its order", () => {
    expect(read(joined("other.crt", "root.crt")).chain).toEqual(["CN=other", "CN=root"]);
    expect(read(rootCertificates.join("\n")).chain).toHaveLength(new Set(rootCertificates).size);
  });

  test("of two certificates for one key, the later to expire leads", () => {
    const renewed = openssl("req -x509 -key other.key -subj /CN=renewed -days 90");
    expect(read([joined("other.crt", "other.key"), renewed]).chain[0]).toBe("CN=renewed");
  });

  test("a request, parameters and trust settings beside a pair are passed over", () => {
    const extras = [
      "req -new -key ec.key -subj /CN=ec",
      "ecparam -name prime256v1",
      "x509 -in ec.crt -addtrust serverAuth",
    ];
    expect(read([...extras.map(openssl), joined("issuers.pem", "ec.key")])).toEqual(pair());
  });
});

describe.each(Object.keys(KEYS))("%s", (type) => {
  const issuers = () => file("issuers.pem");

  test("DER, PKCS#7 and a bare public key", () => {
    const der = [`x509 -in ${type}.crt -outform DER`, `pkey -in ${type}.key -outform DER`].map(openssl);
    expect(read([...der, issuers()])).toEqual(pair(type));
    expect(
      read([
        der[0].toString("base64"),
        openssl(`pkcs8 -topk8 -nocrypt -in ${type}.key -outform DER`),
        issuers(),
      ]),
    ).toEqual(pair(type));
    for (const form of ["PEM", "DER"]) {
      const bundle = openssl(`crl2pkcs7 -nocrl -certfile issuers.pem -certfile ${type}.crt -outform ${form}`);
      expect(read([bundle, file(`${type}.key`)])).toEqual(pair(type));
      expect(read([openssl(`pkey -in ${type}.key -pubout -outform ${form}`)])).toEqual({
        chain: [],
        key: type,
        isPair: false,
      });
    }
  });

  test.each([
    ["modern", ""],
    ["legacy, with RC2", "-legacy"],
    ["triple DES throughout", "-keypbe PBE-SHA1-3DES -certpbe PBE-SHA1-3DES -macalg sha1"],
    ["without a MAC", "-nomac -certpbe aes-128-cbc"],
    ["only signed", "-keypbe NONE -certpbe NONE -macalg sha512"],
  ])("PKCS#12: %s", (_name, options) => {
    const pfx = exportPfx(type, options);
    expect(read([pfx], PASSPHRASE)).toEqual(pair(type));
    expect(read([pfx], "another")).toBe("wrong-passphrase");
    expect(read([pfx])).toBe("passphrase-needed");
  });
});

test("PKCS#12 without a passphrase, in both spellings of none, and from another library", () => {
  expect(read([exportPfx("ec", "-legacy", "pass:")])).toEqual(pair());
  const key = forge.pki.privateKeyFromPem(joined("rsa.key"));
  for (const passphrase of [null, "plain"]) {
    const pfx = forge.pkcs12.toPkcs12Asn1(key, null, passphrase, {
      algorithm: "3des",
      generateLocalKeyId: false,
      useMac: true,
    });
    const bytes = Buffer.from(forge.asn1.toDer(pfx).getBytes(), "latin1");
    expect(read([bytes, joined("rsa.crt", "issuers.pem")], passphrase ?? undefined)).toEqual(pair("rsa"));
  }
});

test.each([
  ["ed25519", "pkcs8 -topk8"],
  ["ec", "pkcs8 -topk8 -outform DER -v2 des3 -v2prf hmacWithSHA1"],
  ["ec", "pkcs8 -topk8 -scrypt"],
  ["rsa", "pkcs8 -topk8 -v1 PBE-SHA1-3DES"],
  ["rsa", "pkcs8 -topk8 -v1 PBE-MD5-DES -provider legacy -provider default"],
  ["rsa", "rsa -traditional -aes256"],
  ["ec", "ec -des3"],
])("an encrypted %s key from %s", (type, command) => {
  const key = openssl(`${command} -in ${type}.key -passout env:PASSPHRASE`);
  const files = [key, joined(`${type}.crt`, "issuers.pem")];
  expect(read(files, PASSPHRASE)).toEqual(pair(type));
  expect(read(files, "another")).toBe("wrong-passphrase");
  expect(read(files)).toBe("passphrase-needed");
});

test("what cannot be used is named", () => {
  const request = (form) => openssl(`req -new -key ec.key -subj /CN=ec -outform ${form}`);
  const pem = joined("ec.crt");
  const cases = {
    "signing-request": [[request("PEM")], [request("DER")], [request("PEM"), file("ec.key")]],
    "lone-key": [[file("rsa.key")]],
    "key-mismatch": [
      [pem, file("other.key")],
      [pem, file("rsa.key")],
      [pem, openssl("pkey -in rsa.key -pubout")],
    ],
    "several-keys": [[joined("ec.crt", "ec.key", "other.crt", "other.key")]],
    damaged: [
      [pem.slice(0, 300)],
      [pem.slice(30) + joined("root.crt")],
      [pem.replace(/\n.{64}/, "")],
      [exportPfx("ec").subarray(0, 900)],
    ],
    "not-a-certificate": [[""], ["hello"], [pem, "<html></html>"]],
    unsupported: [
      [pem, joined("ec.key").replaceAll("PRIVATE", "OPENSSH PRIVATE")],
      [Buffer.from("feedfeed00000002", "hex")],
      [openssl("pkey -pubout -in x25519.key")],
    ],
    "too-large": [[" ".repeat(1024 * 1024), pem], [pem.repeat(401)]],
  };
  for (const [reason, uploads] of Object.entries(cases))
    expect(uploads.map((files) => read(files))).toEqual(uploads.map(() => reason));
});

test("a file that asks for too much hashing is refused before any is done", () => {
  const key = openssl("pkcs8 -topk8 -in ec.key -outform DER -iter 66051 -passout env:PASSPHRASE");
  key.set([0x7f, 0xff, 0xff], key.indexOf(Buffer.from([2, 3, 1, 2, 3])) + 2);
  expect(read([key, file("ec.crt")], PASSPHRASE)).toBe("too-costly");
});

test("any damage gives a named refusal or a certificate, and never another error", () => {
  const samples = [
    Buffer.from(joined("ec.crt", "ec.key")),
    openssl("x509 -in ec.crt -outform DER"),
    openssl("crl2pkcs7 -nocrl -certfile issuers.pem -outform DER"),
    exportPfx("ec", "-nomac -iter 1 -legacy"),
  ];
  const edits = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { minLength: 1, maxLength: 3 });
  fc.assert(
    fc.property(fc.constantFrom(...samples), edits, (sample, changes) => {
      const bytes = Buffer.from(sample);
      for (const [at, byte] of changes) bytes[at % bytes.length] = byte;
      expect(() => read([bytes], PASSPHRASE)).not.toThrow();
    }),
  );
  expect(read([Buffer.from("3080".repeat(100_000), "hex")])).toBe("damaged");
});
