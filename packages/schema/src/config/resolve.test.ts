import { expect, test } from "vitest";
import { formatFinding } from "../findings.ts";
import { resolveConfig } from "./resolve.ts";

const resolve = (file, environment = {}, useTykDefaults = false) =>
  resolveConfig({ file, environment, useTykDefaults });

test("variables beat the file, under Tyk's names and in each type", () => {
  const { value } = resolve(
    { listen_port: 1, hash_keys: true, storage: { host: "kept" } },
    {
      TYK_GW_LISTENPORT: "2",
      TYK_GW_HASHKEYS: "false",
      TYK_GW_STORAGE_ADDRS: "a:1, b:2",
      TYK_GW_HTTPSERVEROPTIONS_XFFDEPTH: "3",
      TYK_GW_LOGLEVEL: "warn",
      TYK_LOGLEVEL: "debug",
    },
  );
  expect(value).toMatchObject({
    listen_port: 2,
    hash_keys: false,
    log_level: "debug",
    storage: { host: "kept", addrs: ["a:1", "b:2"] },
    http_server_options: { xff_depth: 3 },
  });
});

test("Tyk's defaults fill only what the file leaves out", () => {
  expect(resolve({ hash_keys: true }, {}, true).value).toMatchObject({
    hash_keys: true,
    hash_key_function: "",
    http_server_options: { enable_strict_routes: false },
  });
  expect(resolve({}).value).toMatchObject({
    hash_key_function: "sha256",
    http_server_options: { enable_strict_routes: true },
  });
});

test("a setting that another makes useless is named", () => {
  const { warnings } = resolve({
    enable_fixed_window_rate_limiter: true,
    enable_redis_rolling_limiter: true,
    enable_rate_limit_smoothing: true,
    global_session_lifetime: 5,
  });
  expect(warnings.map(({ path }) => path[0])).toEqual([
    "enable_redis_rolling_limiter",
    "enable_rate_limit_smoothing",
    "global_session_lifetime",
  ]);
});

test("a bad variable is an error under its own name", () => {
  const { errors } = resolve(
    {},
    { TYK_GW_HASHKEYS: "maybe", TYK_GW_CONTROLAPIPORT: "96960", TYK_GW_HTTPSERVEROPTIONS_USESSL: "false" },
  );
  expect(errors.map(formatFinding)).toEqual([
    "TYK_GW_CONTROLAPIPORT: Must be at most 65535",
    "TYK_GW_HASHKEYS: Must be true or false",
  ]);
});
