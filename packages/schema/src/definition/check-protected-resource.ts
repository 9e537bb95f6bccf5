import type { Report } from "../findings.ts";
import { AUTHENTICATION_PATH, enabledSchemeNames } from "./authentication.ts";
import { TYK, type Definition } from "./model.ts";

/** An API has one metadata document and one scope check. `checkMcp` and `checkRest` judge those that count. */
export function checkProtectedResource(definition: Definition, report: Report): void {
  const { securitySchemes = {}, protectedResourceMetadata: older } =
    definition[TYK].server.authentication ?? {};
  const pathsOf = (block: "protectedResourceMetadata" | "scopeCheck"): string[][] =>
    enabledSchemeNames(definition)
      .filter((name) => securitySchemes[name]?.[block]?.enabled)
      .map((name) => [...AUTHENTICATION_PATH, "securitySchemes", name, block]);
  const [first, ...others] = [
    ...pathsOf("protectedResourceMetadata"),
    ...(older?.enabled ? [[...AUTHENTICATION_PATH, "protectedResourceMetadata"]] : []),
  ];
  for (const path of others)
    report.warnings.push({ path, message: `Not applied: the metadata of "${first?.at(-2)}" is published` });
  for (const path of pathsOf("scopeCheck").slice(1))
    report.errors.push({ path, message: "Enable the scope check in only one scheme" });
}
