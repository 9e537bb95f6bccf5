import { z } from "zod";
import { amount, flag, list, text } from "./kinds.ts";

const version = (description: string): z.ZodDefault<z.ZodInt> =>
  z.int().default(0).describe(`${description} 771 is TLS 1.2, and 772 is 1.3.`);
const byHost = (description: string): z.ZodDefault<z.ZodRecord<z.ZodString, z.ZodString>> =>
  z.record(z.string(), z.string()).meta({ byHost: true }).default({}).describe(description);

/** Under `http_server_options`. */
export const serverTlsSettings = {
  use_ssl: flag("Serve HTTPS."),
  ssl_certificates: list("Server certificates with their keys: ids or files."),
  certificates: z
    .array(
      z.object({
        domain_name: z.string().default(""),
        cert_file: z.string(),
        key_file: z.string().default(""),
      }),
    )
    .default([])
    .describe("Server certificates by name: `domain_name`, `cert_file` and `key_file` of each."),
  server_name: text("The name that a client is taken to ask for if it sends none."),
  min_version: version("The oldest version that clients may use; 0 means 771."),
  max_version: version("The newest; 0 means 772."),
  ssl_ciphers: list("The suites for TLS 1.2, by Go's names. Empty means the six with ECDHE and AEAD.").meta({
    variable: "TYK_GW_HTTPSERVEROPTIONS_CIPHERS",
  }),
  enable_http2: flag("Offer HTTP/2 to clients, over TLS."),
  skip_client_ca_announcement: flag("Do not tell clients which authorities are accepted."),
};

/** Under `security`. */
export const certificateSettings = {
  control_api_use_mutual_tls: flag(
    "The Control API takes only clients that `certificates.control_api` allows.",
  ),
  certificates: z
    .object({
      control_api: list("Certificates of the Control API's clients, or of their authorities."),
      apis: list("Added to every API's allow list of client certificates.").meta({
        variable: "TYK_GW_SECURITY_CERTIFICATES_API",
      }),
      upstream: byHost("The certificate to show to each upstream host. `*` is the default."),
    })
    .prefault({}),
  pinned_public_keys: byHost("The keys to trust for each upstream host, with commas between them."),
  certificate_expiry_monitor: z
    .object({
      warning_threshold_days: amount("Warn of a certificate this many days before it expires. 0 means 30."),
      check_cooldown_seconds: amount("Seconds between two checks of a certificate. 0 means 3600."),
      event_cooldown_seconds: amount("Seconds between two warnings of a certificate. 0 means 86400."),
    })
    .prefault({}),
};

/** Under `postern`. */
export const posternTlsSettings = {
  certificate_path: text(
    "The folder in which the certificate files that definitions and keys name must lie.",
  ),
  upstream_authorities: list(
    "Private authorities to trust for upstreams and identity providers: ids or files.",
  ),
};

export const tlsSettings = {
  control_api_port: z
    .int()
    .min(0)
    .max(65_535)
    .default(0)
    .describe("Serve the Control API on this port only."),
  control_api_hostname: text("Serve the Control API under this host name only."),
  proxy_enable_http2: flag("Offer HTTP/2 to https upstreams."),
  proxy_ssl_insecure_skip_verify: flag("Accept any certificate from upstreams. Pins still hold."),
  proxy_ssl_min_version: version("The oldest version for upstreams; 0 means 771."),
  proxy_ssl_max_version: version("The newest; 0 means 772."),
  proxy_ssl_ciphers: list("The suites for TLS 1.2 with upstreams, by Go's names.").meta({
    variable: "TYK_GW_PROXYSSLCIPHERSUITES",
  }),
  proxy_ssl_disable_renegotiation: flag("Refuse an upstream that renegotiates TLS 1.2."),
  ssl_force_common_name_check: flag("An upstream's host must be its certificate's common name."),
};
