import { z } from "zod";
import { isSecretName } from "./secret-names.ts";
import { prometheusLabel, prometheusName } from "./prometheus-names.ts";

const METADATA_KEYS = [
  "method",
  "response_code",
  "response_flag",
  "api_id",
  "api_name",
  "api_version",
  "org_id",
  "listen_path",
  "endpoint",
  "host",
  "scheme",
  "ip_address",
  "mcp_method",
  "mcp_primitive_type",
  "mcp_primitive_name",
  "mcp_error_code",
] as const;
const SESSION_KEYS = ["api_key", "oauth_id", "alias", "portal_app", "portal_org"] as const;

export type MetadataKey = (typeof METADATA_KEYS)[number];
export type SessionKey = (typeof SESSION_KEYS)[number];

const MAX_INSTRUMENTS = 100;
const MAX_DIMENSIONS = 32;
const MAX_BUCKETS = 64;
const RESERVED_LABELS = /^(__|le$|otel_metric_overflow$)/;
const RESERVED_NAMES =
  /^(postern_|nodejs_|v8js_|process_|tyk_http_requests_total$|tyk_gateway_(apis|policies|config)_)/;

const KEYS: Record<string, readonly string[] | undefined> = {
  metadata: METADATA_KEYS,
  session: SESSION_KEYS,
};

const dimensionModel = z
  .object({
    source: z.enum(["metadata", "session", "header", "context", "response_header", "config_data"]),
    key: z.string().min(1).max(128),
    label: z.string().max(128).optional(),
    default: z.string().max(128).optional(),
  })
  .superRefine(({ source, key }, context) => {
    const keys = KEYS[source];
    if (keys && !keys.includes(key))
      context.addIssue({
        code: "custom",
        path: ["key"],
        message: `The keys of ${source} are ${keys.join(", ")}`,
      });
  });

const instrumentModel = z.object({
  name: z
    .string()
    .regex(/^[a-z][\w./-]{0,254}$/i, "Start with a letter, and go on with letters, digits and . _ - /"),
  type: z.enum(["counter", "histogram"]),
  description: z.string().max(1024).optional(),
  dimensions: z.array(dimensionModel).max(MAX_DIMENSIONS).default([]),
  filters: z
    .object({
      api_ids: z.array(z.string()).optional(),
      methods: z.array(z.string()).optional(),
      status_codes: z
        .array(z.string().regex(/^[1-5](\d\d|xx)$/, 'Write a status such as "404", or a class such as "4xx"'))
        .optional(),
    })
    .optional(),
  histogram_source: z.enum(["", "total", "gateway", "upstream"]).optional(),
  histogram_buckets: z.array(z.number().min(0)).max(MAX_BUCKETS).optional(),
});

export type Dimension = z.infer<typeof dimensionModel>;
export type InstrumentDefinition = z.infer<typeof instrumentModel>;

export function labelOf({ label, key }: Dimension): string {
  return label || key;
}

/** Whether a dimension asks for what is a credential on any API. */
export function readsSecret({ source, key }: Dimension): boolean {
  if (source === "header" || source === "response_header") return isSecretName(key);
  if (source !== "context") return false;
  return (
    key === "token" ||
    key === "request_data" ||
    (/^(headers|cookies|request_data)_/.test(key) && isSecretName(key))
  );
}

type Fault = [path: (string | number)[], message: string];

function* faultsOf(instrument: InstrumentDefinition, taken: Set<string>): Generator<Fault> {
  const { name, type, dimensions, histogram_source, histogram_buckets = [] } = instrument;
  const isHistogram = type === "histogram";
  const exported = prometheusName({ name, type, unit: isHistogram ? "s" : "1" });
  if (RESERVED_NAMES.test(exported)) yield [["name"], "This name is kept for the gateway's own metrics"];
  if (taken.has(exported)) yield [["name"], `Another instrument is also exported as ${exported}`];
  taken.add(exported);
  if (isHistogram && !histogram_source)
    yield [["histogram_source"], "A histogram needs one: total, gateway or upstream"];
  if (!isHistogram && histogram_source) yield [["histogram_source"], "Only a histogram has this"];
  if (!isHistogram && histogram_buckets.length > 0)
    yield [["histogram_buckets"], "Only a histogram has these"];
  if (histogram_buckets.some((bound, index) => bound <= (histogram_buckets[index - 1] ?? -1)))
    yield [["histogram_buckets"], "Each bound must be greater than the one before it"];
  const labels = dimensions.map((dimension) => prometheusLabel(labelOf(dimension)));
  for (const [index, label] of labels.entries()) {
    const path = ["dimensions", index, "label"];
    if (RESERVED_LABELS.test(label)) yield [path, `The label ${label} is reserved`];
    if (labels.indexOf(label) < index) yield [path, `Another dimension is also exported as ${label}`];
  }
}

export const instrumentsModel = z
  .array(instrumentModel)
  .max(MAX_INSTRUMENTS)
  .superRefine((instruments, context) => {
    const taken = new Set<string>();
    for (const [index, instrument] of instruments.entries()) {
      for (const [path, message] of faultsOf(instrument, taken))
        context.addIssue({ code: "custom", path: [index, ...path], message });
    }
  });
