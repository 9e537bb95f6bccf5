import { checkMethod } from "../auth/check-methods.ts";
import { IDENTITY_PROVIDERS } from "../auth/kinds.ts";
import type { Report } from "../findings.ts";
import { isResourceScheme } from "../protected-resource/schemes.ts";
import {
  AUTHENTICATION_PATH as PATH,
  enabledMethods,
  enabledSchemeNames,
  isCompliantMode,
  isKeyless,
  methodsInUse,
  schemeKind,
  securityRequirements,
} from "./authentication.ts";
import { TYK, type Definition } from "./model.ts";

function checkSchemes(definition: Definition, { errors, warnings }: Report): void {
  for (const name of enabledSchemeNames(definition).filter((scheme) => !schemeKind(definition, scheme))) {
    const path = [...PATH, "securitySchemes", name];
    if (!Object.hasOwn(definition.components?.securitySchemes ?? {}, name)) {
      errors.push({ path, message: `Declare "${name}" in components.securitySchemes` });
    } else if (!isResourceScheme(definition, name)) {
      const message =
        "Postern cannot enforce this kind of scheme. Use apiKey, http basic or bearer, or oauth2";
      errors.push({ path, message });
    } else if (enabledMethods(definition).length === 0) {
      const message =
        "This scheme verifies no token, so callers need a key. Add a JWT scheme, or give it providers";
      warnings.push({ path, message });
    }
  }
}

function checkAlternatives(definition: Definition, { errors, warnings }: Report): void {
  const enabled = enabledMethods(definition).map(({ name }) => name);
  const requirements = securityRequirements(definition);
  let usable = 0;
  for (const { names, path } of requirements) {
    const absent = names.find((name) => !enabled.includes(name));
    if (absent === undefined && names.length > 0) usable++;
    else if (absent === undefined) warnings.push({ path, message: "Not applied: it names no method" });
    // With one method there is nothing to choose, so it would be let in alone.
    else if (enabled.length <= 1 && path[0] === TYK)
      errors.push({ path, message: `"${absent}" is not enabled` });
    else if (enabled.length > 1) warnings.push({ path, message: `Not applied: "${absent}" is not enabled` });
  }
  if (usable === 0 && enabled.length > 1)
    errors.push({ path: [...PATH, "security"], message: "List at least one way in, of enabled methods" });
}

function checkCombination(definition: Definition, report: Report): void {
  const {
    securityProcessingMode: mode,
    baseIdentityProvider: provider,
    security = [],
  } = definition[TYK].server.authentication ?? {};
  const inUse = methodsInUse(definition);
  const enabled = enabledMethods(definition);
  const serious = enabled.length > 1 ? report.errors : report.warnings;
  const isCompliant = isCompliantMode(definition);
  if (mode && mode !== "legacy" && !isCompliant)
    serious.push({ path: [...PATH, "securityProcessingMode"], message: "Must be one of: legacy, compliant" });
  if (isCompliant) checkAlternatives(definition, report);
  else if (security.flat().length > 0)
    report.errors.push({ path: [...PATH, "security"], message: "Set securityProcessingMode to compliant" });

  const providers = [...new Set(inUse.map(({ kind }) => IDENTITY_PROVIDERS[kind]))];
  const path = [...PATH, "baseIdentityProvider"];
  if (provider && isCompliant) report.warnings.push({ path, message: "Not applied in compliant mode" });
  else if (provider && !providers.includes(provider))
    serious.push({ path, message: `Must be one of the methods in use: ${providers.join(", ")}` });

  const message = isCompliant
    ? "Not applied: no entry of security uses it"
    : "Not applied: legacy mode reads only the first entry of security";
  for (const unused of enabled.filter(({ name }) => !inUse.some((method) => method.name === name)))
    report.warnings.push({ path: unused.path, message });
}

export function checkAuthentication(definition: Definition, report: Report): void {
  if (isKeyless(definition)) {
    if (enabledSchemeNames(definition).length + enabledMethods(definition).length > 0) {
      const message = "Authentication is off, so its schemes are not applied and anyone may call this API";
      report.warnings.push({ path: [...PATH, "enabled"], message });
    }
    return;
  }
  checkSchemes(definition, report);
  checkCombination(definition, report);
  for (const method of enabledMethods(definition)) checkMethod(method, report);
}
