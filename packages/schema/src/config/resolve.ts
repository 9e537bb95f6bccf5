import { eventSettingWarnings } from "../events/config-handlers.ts";
import { formatPath, parseModel, verdict, type Checked, type Finding } from "../findings.ts";
import { valueAt, withoutNulls, withValueAt, type JsonObject } from "../json.ts";
import { telemetryWarnings } from "../telemetry/settings.ts";
import { unappliedFields } from "../unapplied.ts";
import { checkTlsSettings, withUsualSpellings } from "./check-tls.ts";
import { configFields, valueOfVariable } from "./fields.ts";
import { gatewayConfigModel, type GatewayConfig } from "./model.ts";

/** What Tyk's code does when a setting is absent, where Postern's own default differs. */
const TYK_DEFAULTS: [string[], unknown][] = [
  [["hash_keys"], false],
  [["hash_key_function"], ""],
  [["http_server_options", "enable_strict_routes"], false],
  [["http_server_options", "enable_path_prefix_matching"], false],
  [["http_server_options", "enable_path_suffix_matching"], false],
];

export interface ConfigSources {
  file: JsonObject;
  useTykDefaults: boolean;
  environment: Readonly<Record<string, string | undefined>>;
}

function settingsWithoutEffect(config: GatewayConfig): Finding[] {
  const limiters = [
    "enable_fixed_window_rate_limiter",
    "enable_sentinel_rate_limiter",
    "enable_redis_rolling_limiter",
    "enable_leaky_bucket_rate_limiter",
  ] as const;
  const [chosen, ...outranked] = limiters.filter((name) => config[name]);
  const usesLog = chosen ? /sentinel|rolling/.test(chosen) : config.drl_threshold > 0;
  const { node_is_segmented, tags } = config.db_app_conf_options;
  const cases: [boolean, string[], string][] = [
    ...outranked.map((name): [boolean, string[], string] => [true, [name], `${chosen} wins over it`]),
    [Boolean(chosen) && config.drl_threshold > 0, ["drl_threshold"], `${chosen} wins over it`],
    [
      config.enable_rate_limit_smoothing && !usesLog,
      ["enable_rate_limit_smoothing"],
      "it needs enable_redis_rolling_limiter",
    ],
    [
      config.global_session_lifetime > 0 && !config.force_global_session_lifetime,
      ["global_session_lifetime"],
      "it needs force_global_session_lifetime",
    ],
    [tags.length > 0 && !node_is_segmented, ["db_app_conf_options", "tags"], "it needs node_is_segmented"],
  ];
  return cases
    .filter(([applies]) => applies)
    .map(([, path, why]) => ({ path, message: `Not applied: ${why}` }));
}

/** The environment beats the file. A finding about a variable has that variable's name as its path. */
export function resolveConfig({ file, useTykDefaults, environment }: ConfigSources): Checked<GatewayConfig> {
  let settings = withUsualSpellings(withoutNulls(file) as JsonObject);
  const { errors, warnings } = unappliedFields(gatewayConfigModel, settings, []);
  for (const [path, value] of useTykDefaults ? TYK_DEFAULTS : []) {
    if (valueAt(settings, path) === undefined) settings = withValueAt(settings, path, value);
  }

  const fields = new Map(configFields().map((field) => [field.variable, field]));
  const variableOf = new Map<string, string>();
  const variables: Record<string, string | undefined> = {
    ...environment,
    TYK_GW_LOGLEVEL: environment.TYK_LOGLEVEL || environment.TYK_GW_LOGLEVEL,
    TYK_GW_LOGFORMAT: environment.TYK_LOGFORMAT || environment.TYK_GW_LOGFORMAT,
  };
  for (const [variable, text] of Object.entries(variables)) {
    if (!variable.startsWith("TYK_GW_") || !text || variable === "TYK_GW_OMITCONFIGFILE") continue;
    const field = fields.get(variable);
    if (field) {
      settings = withValueAt(settings, field.path, valueOfVariable(field, text));
      variableOf.set(formatPath(field.path), variable);
    } else {
      warnings.push({ path: [variable], message: "Postern does not apply this variable" });
    }
  }

  const parsed = parseModel(gatewayConfigModel, settings);
  if (parsed.ok) {
    checkTlsSettings(parsed.value, { errors, warnings });
    return verdict(parsed.value, errors, [
      ...warnings,
      ...settingsWithoutEffect(parsed.value),
      ...telemetryWarnings(parsed.value),
      ...eventSettingWarnings(parsed.value),
    ]);
  }
  for (const { path, message } of parsed.errors) {
    const variable = variableOf.get(formatPath(path.filter((part) => typeof part === "string")));
    errors.push({ path: variable ? [variable] : path, message });
  }
  return { ok: false, errors, warnings };
}
