import {
  checkDefinition,
  checkResolvedDefinition,
  formatFinding,
  referencesIn,
  resolveReferences,
  TYK,
  withoutOldFaults,
} from "@postern/schema";
import type { ApiKind, Definition, FieldPath, Finding, JsonObject, SecretReference } from "@postern/schema";
import { PlanCertificates } from "../certificates/for-plan.ts";
import { compilePlan } from "../pipeline/compile.ts";
import type { Plan } from "../pipeline/plan.ts";
import { CompileFault } from "../pipeline/step.ts";
import type { Secret } from "../secrets/cache.ts";
import { referenceText } from "../secrets/sources.ts";
import type { Services } from "../services.ts";

export interface StoredApi {
  kind: ApiKind;
  /** Exactly as it was written, but for a generated id. */
  document: JsonObject;
}

export interface Build {
  /** Checked, and with its references as they were written, so it holds no more secrets than the document. */
  definition?: Definition;
  plan?: Plan;
  errors: Finding[];
  warnings: Finding[];
  /** Secrets that have no value. While there are any, there is no plan. */
  unresolved: Finding[];
  /** What it was built from. */
  secrets: (Secret & { reference: SecretReference })[];
  certificates?: PlanCertificates;
}

export interface BuildOptions {
  /** Tells this state of the definition from every other, as the response cache must. */
  edition: string;
  isWanted?: (definition: Definition) => boolean;
}

/** Checks and compiles a definition with the secrets that are at hand. Never throws. */
export function buildApi(
  { document, kind }: StoredApi,
  services: Services,
  { edition, isWanted }: BuildOptions,
): Build {
  const checked = checkDefinition(document, kind);
  const build: Build = { errors: checked.errors, warnings: checked.warnings, unresolved: [], secrets: [] };
  if (!checked.ok) return build;
  build.definition = checked.value;
  if (isWanted?.(checked.value) === false) return build;

  const secret = (reference: SecretReference, path: FieldPath = []): string => {
    const { value, fault } = services.secrets.get(reference);
    build.secrets.push({ reference, value, fault });
    const message = `${referenceText(reference)} has no value, because ${fault ?? "it has not been read yet"}`;
    if (value === undefined) build.unresolved.push({ path, message });
    return value ?? "";
  };
  const hasReferences = referencesIn(checked.value).length > 0;
  const resolved = hasReferences
    ? checkResolvedDefinition(resolveReferences(checked.value, secret), kind)
    : checked;
  if (build.unresolved.length > 0) return build;
  if (!resolved.ok) return { ...build, errors: resolved.errors };
  const certificates = (build.certificates = new PlanCertificates(services.certificates, resolved.value));
  try {
    const plan = compilePlan(resolved.value, { kind, services, secret, certificates, edition });
    const warnings = [...build.warnings, ...certificates.warnings, ...(plan.events?.warnings ?? [])];
    return build.unresolved.length > 0 ? build : { ...build, warnings, plan };
  } catch (error) {
    const path = error instanceof CompileFault ? error.path : [TYK, "upstream", "url"];
    return { ...build, errors: [{ path, message: (error as Error).message }] };
  }
}

/** The same, for what is in the store, which may have passed only the checks of an earlier release. */
export function buildStoredApi(
  id: string,
  stored: StoredApi,
  services: Services,
  options: BuildOptions,
): Build {
  const build = buildApi(stored, services, options);
  if (build.definition) return build;
  const { document, dropped } = withoutOldFaults(stored.document, build.errors);
  for (const finding of dropped) services.log.warn(`API ${id}: ${formatFinding(finding)}`);
  return dropped.length > 0 ? buildStoredApi(id, { ...stored, document }, services, options) : build;
}

export function isOutdated({ secrets, certificates }: Build, services: Services): boolean {
  if (certificates?.isOutdated) return true;
  return secrets.some(({ reference, value, fault }) => {
    const now = services.secrets.get(reference);
    return now.value !== value || (value === undefined && now.fault !== fault);
  });
}

/** The secrets of the fields come to light first, and those of templates only once these have been read. */
export const SECRET_ROUNDS = 2;

/** The same, after reading the secrets that it needs. */
export async function buildWithSecrets(
  stored: StoredApi,
  services: Services,
  options: BuildOptions,
): Promise<Build> {
  let build = buildApi(stored, services, options);
  for (let round = 0; round < SECRET_ROUNDS && build.unresolved.length > 0; round++) {
    await services.secrets.update(
      build.secrets.map(({ reference }) => reference),
      true,
    );
    if (isOutdated(build, services)) build = buildApi(stored, services, options);
  }
  return build;
}
