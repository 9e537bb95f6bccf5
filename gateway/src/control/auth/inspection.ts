import { methodGroups, methodsInUse, resolveReferences, TYK, withValueAt } from "@postern/schema";
import type { Inspection, InspectionRequest } from "@postern/schema";
import { externalVerifier } from "../../features/authentication/external/index.ts";
import { passed, skipped, type Check } from "../../features/authentication/jwt/examination.ts";
import { jwtVerifier } from "../../features/authentication/jwt/index.ts";
import { withoutBearer } from "../../features/authentication/locations.ts";
import { isProof, type MethodContext } from "../../features/authentication/method.ts";
import { inspectAudience } from "../../features/protected-resource/audience.ts";
import { ProtectedResource } from "../../features/protected-resource/resource.ts";
import { TokenCheck } from "../../features/protected-resource/token-check.ts";
import type { Plan } from "../../pipeline/plan.ts";
import type { Refusal } from "../../pipeline/refusal.ts";
import type { Runtime } from "../../runtime.ts";
import { prove } from "../definition-writer.ts";
import { ControlError, describeFindings } from "../protocol.ts";

const AUDIENCE = "Audience";
const SCOPES = "Scopes";
const ACCESS = "Access to this API";

async function contextOf(
  { apiId, draft, kind }: InspectionRequest,
  runtime: Runtime,
): Promise<MethodContext & { plan: Plan }> {
  const { apis, services } = runtime;
  const saved = apis.stored.get(apiId);
  const document = draft ? withValueAt(draft, [TYK, "info", "id"], apiId) : saved?.document;
  if (!document) throw new ControlError(404, "API not found");
  const { plan, definition, unresolved } = await prove(
    { kind: kind ?? saved?.kind ?? "rest", document },
    runtime,
  );
  if (!plan) throw new ControlError(400, describeFindings(unresolved), unresolved);
  const resolved = resolveReferences(definition, (reference) => services.secrets.get(reference).value ?? "");
  return { apiId, definition: resolved, services, plan };
}

function refused(name: string, { rule, message }: Refusal): Check {
  return { name, result: "failed", detail: rule ?? message };
}

/** Runs a token through the verifier that serves requests. Nothing is counted or recorded, and no upstream is called. */
export async function inspectToken(request: InspectionRequest, runtime: Runtime): Promise<Inspection> {
  const context = await contextOf(request, runtime);
  const method = methodsInUse(context.definition).find(
    ({ kind, name }) => (kind === "jwt" || kind === "external") && name === (request.scheme ?? name),
  );
  if (!method) {
    const message = `The API uses no JWT or external OAuth scheme${request.scheme ? ` called "${request.scheme}"` : ""}`;
    throw new ControlError(400, message, [{ path: ["scheme"], message }]);
  }
  const verifier = (method.kind === "jwt" ? jwtVerifier : externalVerifier)(method, context);
  const { checks, outcome, ...found } = await verifier.inspect(withoutBearer(request.token));
  const api = { id: context.apiId, orgId: context.definition[TYK].info.orgId ?? "" };
  const audience = found.claims && inspectAudience(context.plan, method, found.claims);
  if (audience) {
    const check = audience.refusal
      ? refused(AUDIENCE, audience.refusal)
      : passed(AUDIENCE, "The token is for this API");
    const place = checks.findIndex(({ name }) => name === AUDIENCE);
    checks[place < 0 ? checks.length : place] = check;
  }
  const denial = isProof(outcome) ? outcome.caller.refusalFor(api, Date.now()) : undefined;
  if (!isProof(outcome)) checks.push(skipped(ACCESS, "Not reached"));
  else checks.push(denial ? refused(ACCESS, denial) : passed(ACCESS, "Granted"));
  const way = methodGroups(context.definition).find(({ methods }) =>
    methods.some(({ name }) => name === method.name),
  );
  const scopes = found.claims && TokenCheck.of(context.plan)?.inspect(way?.methods ?? [], found.claims);
  if (scopes)
    checks.push(
      scopes.refusal ? refused(SCOPES, scopes.refusal) : passed(SCOPES, "It has those that every call needs"),
    );
  const refusal = isProof(outcome) ? (denial ?? audience?.refusal ?? scopes?.refusal) : outcome;
  const isChallenged = refusal?.credential && ProtectedResource.of(context.plan);
  return {
    ...found,
    scheme: method.name,
    refusal: refusal && { status: isChallenged ? 401 : refusal.status, message: refusal.message },
    checks: checks.map(({ name, result, detail }) => ({ name, result, detail })),
  };
}
