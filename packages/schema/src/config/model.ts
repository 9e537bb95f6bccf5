import { z } from "zod";
import { authSettings } from "./auth-settings.ts";
import { errorSettings } from "./error-settings.ts";
import { eventSettings } from "./event-settings.ts";
import { amount, flag, list, text } from "./kinds.ts";
import { oauthSettings } from "./oauth-settings.ts";
import { telemetrySettings } from "./telemetry-settings.ts";
import { certificateSettings, posternTlsSettings, serverTlsSettings, tlsSettings } from "./tls-settings.ts";

export const portModel = z.int().min(1).max(65_535);

export const HASH_FUNCTIONS = ["sha256", "murmur32", "murmur64", "murmur128"] as const;
const tlsVersionModel = z.enum(["", "1.2", "1.3"]).default("");

const storageModel = z.object({
  type: z.enum(["", "redis"]).default("").describe("Redis is used if this is `redis`, or a host is given."),
  host: text("The Redis host."),
  port: z.int().min(0).max(65_535).default(6379).describe("The Redis port."),
  addrs: list("`host:port` of each Sentinel or Cluster node."),
  hosts: z.record(z.string(), z.string()).default({}).describe("The older form of `addrs`: host to port."),
  username: text("The Redis user."),
  password: text("The Redis password."),
  database: z.int().min(0).default(0).describe("The Redis database. A Cluster has only 0."),
  master_name: text("Use Sentinel, and follow the master of this name."),
  sentinel_password: text("The password of the Sentinels."),
  enable_cluster: flag("Use Redis Cluster."),
  timeout: amount("Seconds to wait for Redis before a caller gets 503. 0 means 1."),
  use_ssl: flag("Connect with TLS."),
  ssl_insecure_skip_verify: flag("Accept any certificate from Redis."),
  ca_file: text("The CA that signed Redis's certificate."),
  cert_file: text("A client certificate."),
  key_file: text("Its private key."),
  tls_min_version: tlsVersionModel.describe("The oldest TLS version."),
  tls_max_version: tlsVersionModel.describe("The newest TLS version."),
});

const httpServerModel = z.object({
  enable_strict_routes: flag("`/foo` does not take `/foobar`.", true),
  enable_path_prefix_matching: flag("An endpoint pattern must match from the start of the path.", true),
  enable_path_suffix_matching: flag("An endpoint pattern must match to the end of the path.", true),
  xff_depth: z
    .int()
    .min(0)
    .default(0)
    .describe("The client is this entry of `X-Forwarded-For`, from the right."),
  max_request_body_size: amount("Largest request body, in bytes. 0 means no limit."),
  enable_websockets: flag("Pass WebSocket connections on.", true),
  read_timeout: amount("Seconds in which a request must arrive. 0 means 120."),
  ...serverTlsSettings,
});

const posternModel = z.object({
  ...posternTlsSettings,
  trusted_proxies: list(
    "Addresses or CIDR ranges whose `X-Forwarded-*` and `X-Real-IP` headers are believed.",
  ),
  allow_link_local_upstreams: flag("Let definitions point at link-local addresses."),
  max_mcp_message_bytes: z
    .int()
    .min(1024)
    .default(16 * 1024 * 1024)
    .describe("Largest MCP request, and largest reply that can be filtered."),
  max_buffered_body_bytes: z
    .int()
    .min(1024)
    .default(16 * 1024 * 1024)
    .describe("Largest body that is validated, transformed or cached, after unpacking."),
  cache_bytes: z
    .int()
    .min(1024)
    .default(256 * 1024 * 1024)
    .describe("How much may be added to the response cache in the time that its entries live."),
  secret_cache_seconds: z
    .number()
    .min(1)
    .max(86_400)
    .default(30)
    .describe("How often the secrets that definitions refer to are read again."),
  traffic_log_bytes: z
    .int()
    .min(65_536)
    .default(64 * 1024 * 1024)
    .describe("Size at which the traffic log drops its oldest entries."),
});

const kvModel = z.object({
  file: z
    .object({ base_path: text("The folder in which the `file://` references of definitions must lie.") })
    .prefault({}),
  vault: z
    .object({
      address: text("Vault's URL."),
      agent_address: text("The URL of a Vault agent, which is then asked in its place."),
      token: text("A Vault token."),
      kv_version: z.int().min(0).max(2).default(2).describe("The version of the KV engine."),
      max_retries: z.int().min(0).max(10).default(2).describe("Further tries after Vault fails."),
      timeout: amount("Seconds to wait for Vault; from a million on, nanoseconds. 0 means 5 seconds."),
    })
    .prefault({}),
  consul: z
    .object({
      address: text("Consul's `host:port`, or its URL."),
      scheme: z.enum(["", "http", "https"]).default("http").describe("For an address without one."),
      datacenter: text("The datacenter to ask."),
      token: text("An ACL token."),
      http_auth: z
        .object({ username: text("For basic authentication."), password: text("For basic authentication.") })
        .prefault({}),
      tls_config: z
        .object({
          address: text("The name in Consul's certificate."),
          ca_file: text("The CA that signed it."),
          cert_file: text("A client certificate."),
          key_file: text("Its private key."),
          insecure_skip_verify: flag("Accept any certificate from Consul."),
        })
        .prefault({}),
    })
    .prefault({}),
});

const uptimeModel = z.object({
  disable: flag("Run no uptime tests."),
  config: z
    .object({
      failure_trigger_sample_size: amount(
        "Failures in a row that take a host out, and successes that bring it back. 0 means 3.",
      ),
      time_wait: amount("Seconds between two tests. 0 means 10."),
    })
    .prefault({}),
});

/** The gateway's settings, under Tyk's names. What Tyk lacks is under `postern`. */
export const gatewayConfigModel = z.object({
  listen_address: text("The gateway's address. `POSTERN_HOST` wins over it."),
  listen_port: portModel.default(8080).describe("The gateway's port."),
  secret: text("The Control API secret. Generated if empty."),
  storage: storageModel.prefault({}),
  http_server_options: httpServerModel.prefault({}),
  enable_custom_domains: flag("Serve APIs under their own host names.", true),
  track_404_logs: flag("Log requests that match no API."),
  ...tlsSettings,
  ...errorSettings,
  ...authSettings,
  ...oauthSettings,
  ...telemetrySettings,
  ...eventSettings,
  secrets: z
    .record(z.string(), z.string())
    .default({})
    .describe("Values for `secrets://` and `$secret_conf.`."),
  kv: kvModel.prefault({}),
  uptime_tests: uptimeModel.prefault({}),
  service_discovery: z
    .object({ default_cache_timeout: amount("Seconds between two questions to a registry. 0 means 120.") })
    .prefault({}),
  ignore_endpoint_case: flag("Endpoint patterns ignore case."),
  proxy_default_timeout: amount("Seconds to wait for an upstream to begin its answer. 0 means 30."),
  graceful_shutdown_timeout_duration: amount("Seconds that running requests get at shutdown. 0 means 30."),
  hide_generator_header: flag("Leave `X-Generator` off the gateway's own errors."),
  log_level: z.enum(["", "debug", "info", "warn", "error"]).default("info").describe("How much is logged."),
  log_format: z.enum(["", "default", "text", "json"]).default("text").describe("How it is logged."),

  hash_keys: flag("Keep no copy of a token. When off, tokens are kept encrypted and can be listed.", true),
  hash_key_function: z
    .enum(["", ...HASH_FUNCTIONS])
    .default("sha256")
    .describe("The format of new tokens, and their `key_hash`."),
  hash_key_function_fallback: z
    .array(z.enum(["", ...HASH_FUNCTIONS]))
    .default([])
    .describe("Earlier formats in which to look a custom key up."),
  enable_hashed_keys_listing: flag("Let `GET /tyk/keys` list hashes."),
  min_token_length: amount("Shortest custom key. 0 means 3."),
  allow_master_keys: flag("Accept a key without rights, which then reaches every API."),
  allow_unsafe_policy_ids: flag("Accept any character in a policy id."),
  enforce_org_quotas: flag("Apply organisation keys."),
  global_session_lifetime: amount("Seconds for which every key is stored, if forced."),
  force_global_session_lifetime: flag("Apply `global_session_lifetime` over every other lifetime."),
  session_lifetime_respects_key_expiration: flag("Never delete a key before it expires."),

  enable_fixed_window_rate_limiter: flag("Count in fixed windows."),
  enable_sentinel_rate_limiter: flag("Use the sliding log, and refuse for a whole period once it trips."),
  enable_redis_rolling_limiter: flag("Use the sliding log."),
  enable_leaky_bucket_rate_limiter: flag("Delay requests so that they leave evenly."),
  enable_rate_limit_smoothing: flag("Apply the `smoothing` of keys and policies. Needs the sliding log."),
  drl_threshold: amount(
    "With several gateways, use the sliding log up to this many requests a second for each.",
  ),
  rate_limit_response_headers: z
    .enum(["", "quotas", "rate_limits"])
    .default("quotas")
    .describe("What the `X-RateLimit-*` headers report."),

  db_app_conf_options: z
    .object({
      node_is_segmented: flag("Serve only APIs that share a tag with this gateway."),
      tags: list("This gateway's tags."),
    })
    .prefault({}),
  security: z
    .object({
      private_certificate_encoding_secret: text("Encrypts the store, in place of the default secret."),
      ...certificateSettings,
      allow_unsafe_dynamic_mtls_token: flag(
        "Let the token of a certificate's key stand in for the certificate. Anyone who knows the certificate can work it out.",
      ),
    })
    .prefault({}),
  postern: posternModel.prefault({}),
});

export type GatewayConfig = z.infer<typeof gatewayConfigModel>;
