import { compileExpression, inOtherOrganisations, TYK, type Versioning } from "@postern/schema";
import { withoutParameter } from "../../http/credentials.ts";
import type { Arrival } from "../../pipeline/exchange.ts";
import type { Plan } from "../../pipeline/plan.ts";
import type { Refusal } from "../../pipeline/refusal.ts";
import type { Compile } from "../../pipeline/step.ts";
import { decodedPath, type RequestPath } from "../../routing/request-path.ts";

const NO_VERSION: Refusal = {
  status: 403,
  message: "Version information not found",
  rule: "The request names no version, and none is the default",
  event: "VersionFailure",
};
const UNKNOWN_VERSION: Refusal = {
  status: 404,
  message: "This API version does not seem to exist",
  event: "VersionFailure",
};

/** Reads the version that a request names, and takes it out as far as the definition asks. */
function compileTaker(
  versioning: Versioning,
  isKnown: (name: string) => boolean,
): (arrival: Arrival) => string | undefined {
  const { location, key = "", stripVersioningData: strips, urlVersioningPattern } = versioning;
  if (location === "header") {
    const header = key.toLowerCase();
    return ({ request: { headers } }) => {
      const name = headers[header]?.toString();
      if (strips) delete headers[header];
      return name;
    };
  }
  if (location === "url-param") {
    return (arrival) => {
      const name = new URLSearchParams(arrival.query).get(key) ?? undefined;
      if (strips) arrival.query = withoutParameter(arrival.query, key);
      return name;
    };
  }
  const pattern = urlVersioningPattern ? compileExpression(urlVersioningPattern) : undefined;
  return (arrival) => {
    const { path, rest } = arrival;
    const first = (form: keyof RequestPath): string => /^\/[^/]*/.exec(rest[form])?.[0] ?? "";
    const name = decodedPath({ routed: first("routed") }).slice(1);
    // A segment that is no version is part of the path, and must stay there for the rules to see.
    if (!isKnown(name) && !pattern?.matcher(name).find()) return pattern ? undefined : name;
    const after = (form: keyof RequestPath): string => rest[form].slice(first(form).length);
    const without = (form: keyof RequestPath): string =>
      path[form].slice(0, -rest[form].length) + after(form) || "/";
    if (strips) arrival.path = { raw: without("raw"), routed: without("routed") };
    else arrival.versionSegment = first("raw");
    arrival.rest = { raw: after("raw"), routed: after("routed") };
    return name;
  };
}

/** Each version is an API of its own, with its own rules and its own entry in a key's rights. */
export const chooseVersion: Compile<NonNullable<Plan["chooseVersion"]>> = ({
  apiId,
  definition,
  services,
}) => {
  const { versioning, orgId } = definition[TYK].info;
  if (!versioning?.enabled) return undefined;
  const ids = new Map([
    ...(versioning.versions ?? []).map(({ name, id }) => [name, id] as const),
    [versioning.name ?? "", apiId],
  ]);
  const namesById = new Map(Array.from(ids, ([name, id]) => [id, name]));
  const defaultId = versioning.default === "self" ? apiId : ids.get(versioning.default || "\0");
  const takeVersion = compileTaker(versioning, (name) => ids.has(name));
  return (arrival) => {
    const name = takeVersion(arrival);
    const id = name ? (ids.get(name) ?? (versioning.fallbackToDefault ? defaultId : undefined)) : defaultId;
    arrival.version = name && ids.has(name) ? name : id && namesById.get(id);
    if (id === apiId) return undefined;
    const plan = id === undefined ? undefined : services.apis.plan(id);
    if (plan && !inOtherOrganisations(plan.orgId, orgId)) return plan;
    if (name || id !== undefined) return UNKNOWN_VERSION;
    // A browser sends no header of its own with a preflight, which only this API's CORS can then answer.
    const { method, headers } = arrival.request;
    const isPreflight = method === "OPTIONS" && headers.origin && headers["access-control-request-method"];
    return isPreflight && definition[TYK].middleware?.global?.cors?.enabled ? undefined : NO_VERSION;
  };
};
