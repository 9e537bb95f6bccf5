import type { Report } from "../findings.ts";
import { enabledSchemeNames, isTokenScheme } from "./authentication.ts";
import { TYK, type Definition } from "./model.ts";

export function checkAuthentication(definition: Definition, report: Report): void {
  const path = [TYK, "server", "authentication"];
  const names = enabledSchemeNames(definition);
  if (!definition[TYK].server.authentication?.enabled) {
    if (names.length > 0) {
      const message = "Authentication is off, so its schemes are not applied and anyone may call this API";
      report.warnings.push({ path: [...path, "enabled"], message });
    }
    return;
  }
  for (const [index, name] of names.entries()) {
    const schemePath = [...path, "securitySchemes", name];
    if (!Object.hasOwn(definition.components?.securitySchemes ?? {}, name)) {
      report.errors.push({ path: schemePath, message: `Declare "${name}" in components.securitySchemes` });
    } else if (!isTokenScheme(definition, name)) {
      const message = "Postern cannot enforce this kind of scheme. Use one of type apiKey";
      report.errors.push({ path: schemePath, message });
    } else if (index > 0) {
      report.errors.push({ path: schemePath, message: "Enable only one scheme" });
    }
  }
}
