import { availableParallelism } from "node:os";
import { resolve } from "node:path";
import { formatFinding, parseModel } from "@postern/schema";
import type { Logger } from "pino";
import { z } from "zod";

const MAX_DEFAULT_WORKERS = 4;

const whole = (max: number, hint: string, min = 1): z.ZodType<number> =>
  z
    .string()
    .refine((text) => /^\d+$/.test(text) && Number(text) >= min && Number(text) <= max, hint)
    .transform(Number);

const port = whole(65_535, "Must be a port, from 1 to 65535");

const httpUrl = z
  .string()
  .refine(
    (text) => /^https?:\/\//i.test(text) && URL.canParse(text),
    "Must be a URL that starts with http:// or https://",
  )
  .transform((text) => text.replace(/\/+$/, ""));

const list = z.string().transform((text) => text.split(",").map((item) => item.trim()));

const variablesModel = z.object({
  POSTERN_DATA_DIR: z
    .string()
    .default(".postern")
    .transform((folder) => resolve(folder)),
  POSTERN_HOST: z.string().optional(),
  POSTERN_PORT: port.default(3000),
  POSTERN_METRICS_PORT: port.default(9464),
  POSTERN_WORKERS: whole(64, "Must be a number from 1 to 64").default(
    Math.min(availableParallelism(), MAX_DEFAULT_WORKERS),
  ),
  POSTERN_REDIS_URL: z.string().optional(),
  POSTERN_PROMETHEUS_URL: httpUrl.optional(),
  POSTERN_PROMETHEUS_TOKEN: z.string().optional(),
  POSTERN_PROMETHEUS_CA_FILE: z.string().optional(),
  POSTERN_ANALYTICS_DAYS: whole(730, "Must be a number from 1 to 730").default(90),
  POSTERN_ANALYTICS_MAX_MB: whole(1_048_576, "Must be a number from 16 to 1048576", 16).default(1024),
  POSTERN_PUBLIC_URL: httpUrl.optional(),
  POSTERN_GATEWAY_URL: httpUrl.optional(),
  POSTERN_GATEWAY_HOSTNAME: z.hostname("Must be a host name, without a port").optional(),
  POSTERN_GATEWAY_CA_FILE: z.string().optional(),
  POSTERN_GATEWAY_CERT_FILE: z.string().optional(),
  POSTERN_GATEWAY_KEY_FILE: z.string().optional(),
  POSTERN_DASHBOARD_CERT_FILE: list.optional(),
  POSTERN_DASHBOARD_KEY_FILE: list.optional(),
  POSTERN_DASHBOARD_MIN_TLS_VERSION: z.enum(["1.2", "1.3"], "Must be 1.2 or 1.3").optional(),
  POSTERN_DASHBOARD_CIPHERS: list.optional(),
  // `postern start` sets it for its gateway.
  POSTERN_CONTROL_SOCKET: z.string().optional(),
  POSTERN_PREVIOUS_SECRET: z.string().optional(),
  POSTERN_ADMIN_EMAIL: z.string().optional(),
  POSTERN_ADMIN_PASSWORD: z.string().optional(),
  POSTERN_ADMIN_TOKEN: z.string().optional(),
});

export type Variables = z.infer<typeof variablesModel>;

/** An empty variable counts as unset. */
export function readVariables(environment: NodeJS.ProcessEnv): { variables: Variables; warnings: string[] } {
  const given = Object.entries(environment).filter(([name, value]) => name.startsWith("POSTERN_") && value);
  const parsed = parseModel(variablesModel, Object.fromEntries(given));
  if (!parsed.ok) throw new Error(parsed.errors.map((error) => `${formatFinding(error)}.`).join("\n"));
  const unknown = given.filter(([name]) => !(name in variablesModel.shape));
  return {
    variables: parsed.value,
    warnings: unknown.map(([name]) => `${name}: Postern does not apply this variable`),
  };
}

export function warnOfUnapplied(log: Logger, command: string, names: readonly (keyof Variables)[]): void {
  for (const name of names.filter((variable) => process.env[variable]))
    log.warn(`${name}: postern ${command} does not apply this variable`);
}
