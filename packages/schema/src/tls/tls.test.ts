import { getCiphers } from "node:tls";
import fc from "fast-check";
import { expect, test } from "vitest";
import { resolveConfig } from "../config/resolve.ts";
import { checkDefinition } from "../definition/check.ts";
import { formatFinding } from "../findings.ts";
import { CIPHER_SUITES, cipherList } from "./ciphers.ts";
import { entriesFor, isHostPattern, patternsFor } from "./hosts.ts";
import { protocolOptions } from "./protocol.ts";

const findings = (file, environment = {}) => {
  const { errors, warnings } = resolveConfig({ file, environment, useTykDefaults: false });
  return { errors: errors.map(formatFinding), warnings: warnings.map(formatFinding) };
};

test("every suite has a name that OpenSSL knows", () => {
  expect(getCiphers()).toEqual(expect.arrayContaining(cipherList(CIPHER_SUITES).toLowerCase().split(":")));
});

test("a list of ciphers never widens to the default", () => {
  expect(protocolOptions({ ciphers: ["TLS_RSA_WITH_RC4_128_SHA", "constructor"] })).toMatchObject({
    minVersion: "TLSv1.3",
  });
});

test("the most specific pattern wins, in whatever order they are listed", () => {
  const ranked = ["api.shop.test:8443", "api.shop.test", "*.shop.test:8443", "*.shop.test", "*"];
  const others = ["shop.test", "*.test", "api.shop.test:443", "*.api.shop.test"];
  fc.assert(
    fc.property(fc.shuffledSubarray([...ranked, ...others]), (domains) => {
      const [found] = entriesFor(
        domains.map((domain) => ({ domain })),
        "API.shop.test.",
        "8443",
      );
      expect(found?.domain).toBe(ranked.find((domain) => domains.includes(domain)));
    }),
  );
});

test("every pattern that can match a host may be written, and no wildcard covers an address", () => {
  fc.assert(
    fc.property(fc.oneof(fc.domain(), fc.ipV4(), fc.constant("[::1]")), (host) => {
      expect(patternsFor(host, "443").filter((pattern) => !isHostPattern(pattern))).toEqual([]);
    }),
  );
  expect(patternsFor("10.0.0.1")).toEqual(["10.0.0.1", "*"]);
});

test("settings that cannot protect what they promise are errors, and idle ones are named", () => {
  expect(
    findings({
      security: { control_api_use_mutual_tls: true, pinned_public_keys: { "https://a.test": "x" } },
    }).errors,
  ).toEqual([
    expect.stringContaining("Needs http_server_options.use_ssl"),
    expect.stringContaining("Needs security.certificates.control_api"),
    expect.stringContaining("Matches no host"),
  ]);
  expect(
    findings({
      http_server_options: { use_ssl: true, ssl_certificates: ["a.pem"], min_version: 772, max_version: 771 },
    }).errors,
  ).toHaveLength(1);
  expect(findings({ http_server_options: { enable_http2: true }, proxy_ssl_min_version: 769 })).toEqual({
    errors: [],
    warnings: [
      expect.stringContaining("enable_http2: Not applied"),
      expect.stringContaining("Taken as TLS 1.2"),
    ],
  });
});

test("a section needs its switch only if it asks for something", () => {
  const errorsOf = (upstream, clientCertificates) =>
    checkDefinition(
      {
        openapi: "3.0.3",
        info: { title: "a", version: "1" },
        paths: {},
        "x-tyk-api-gateway": {
          info: { name: "a", state: { active: true } },
          server: { listenPath: { value: "/a/" }, clientCertificates },
          upstream: { url: "https://a.test", ...upstream },
        },
      },
      "rest",
    ).errors?.map(({ path }) => path.slice(2).join(".")) ?? [];
  const idle = { proxy: { url: "" }, mutualTLS: {}, certificatePinning: {} };
  expect(errorsOf({ ...idle, tlsTransport: { minVersion: "TLSv1.2" } }, { allowlist: [] })).toEqual([]);
  const certificatePinning = { domainToPublicKeysMapping: [{ domain: "*", publicKeys: ["a"] }] };
  expect(errorsOf({ proxy: { url: "http://b.test" }, certificatePinning }, { allowlist: ["a"] })).toEqual([
    "clientCertificates.enabled",
    "certificatePinning.enabled",
    "proxy.enabled",
  ]);
});

test("variables have Tyk's names, and hold lists of objects as JSON", () => {
  const { value, warnings } = resolveConfig({
    file: {},
    useTykDefaults: false,
    environment: {
      TYK_GW_HTTPSERVEROPTIONS_USESSL: "true",
      TYK_GW_HTTPSERVEROPTIONS_CERTIFICATES:
        '[{"domain_name":"a.test","cert_file":"a.crt","key_file":"a.key"}]',
      TYK_GW_HTTPSERVEROPTIONS_CIPHERS: CIPHER_SUITES[0],
      TYK_GW_SECURITY_CERTIFICATES_UPSTREAM: "*:one.pem,a.test:8443:two.pem",
    },
  });
  expect(warnings).toEqual([]);
  expect(value.http_server_options).toMatchObject({
    certificates: [{ cert_file: "a.crt" }],
    ssl_ciphers: [CIPHER_SUITES[0]],
  });
  expect(value.security.certificates.upstream).toEqual({ "*": "one.pem", "a.test:8443": "two.pem" });
});
