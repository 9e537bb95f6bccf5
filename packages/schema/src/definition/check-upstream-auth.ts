import type { FieldPath, Report } from "../findings.ts";
import { upstreamUrlFault } from "../net/upstream-url.ts";
import { hostDependsOnCaller, leavingRewrites } from "../oauth/rewrite-hosts.ts";
import { UPSTREAM_AUTHENTICATION, upstreamAuthOf, type UpstreamAuth } from "../oauth/upstream.ts";
import { holdsReference } from "../references.ts";
import { headerListModel, headerNameModel, headerValueModel } from "./middleware-model.ts";
import { TYK, type Definition } from "./model.ts";

const REQUEST_TARGET = "(request-target)";
const TOKEN_FIELDS = ["access_token", "refresh_token"];

function demand(values: Record<string, string | undefined>, path: FieldPath, { errors }: Report): void {
  for (const [name, value] of Object.entries(values))
    if (!value) errors.push({ path: [...path, name], message: "This field is required" });
}

function checkFlags(definition: Definition, { errors, warnings }: Report): void {
  const block = definition[TYK].upstream.authentication ?? {};
  const path = UPSTREAM_AUTHENTICATION;
  if (!block.enabled && (block.basicAuth?.enabled || block.oauth?.enabled)) {
    const message = "Upstream authentication is off, so no password or token is sent";
    warnings.push({ path: [...path, "enabled"], message });
  }
  if (block.enabled && block.oauth?.enabled && block.oauth.allowedAuthorizeTypes?.length !== 1) {
    const message = "Name one grant: clientCredentials or password";
    errors.push({ path: [...path, "oauth", "allowedAuthorizeTypes"], message });
  }
  if (block.requestSigning?.enabled && block.upstreamRequestSigning?.enabled) {
    const message = "This is another name for requestSigning. Enable only one of them";
    errors.push({ path: [...path, "upstreamRequestSigning"], message });
  }
  const { signing } = upstreamAuthOf(definition);
  if (block.enabled === false && signing && holdsReference(JSON.stringify(signing.rule))) {
    const message = "Switch this on, or the references to secrets in request signing are not resolved";
    errors.push({ path: [...path, "enabled"], message });
  }
}

function checkHeaderNames({ basic, staticHeader, oauth, signing }: UpstreamAuth, { errors }: Report): void {
  const taken = new Set<string>();
  for (const method of [basic, staticHeader, oauth, signing]) {
    if (!method) continue;
    const { headerName: name, headerPath: path } = method;
    const message = taken.has(name)
      ? `Another upstream credential is sent in ${name}. Choose another header`
      : headerListModel.safeParse([{ name, value: "" }]).error?.issues[0]?.message;
    if (message) errors.push({ path, message });
    taken.add(name);
  }
}

function checkOAuth({ path, type, grant }: NonNullable<UpstreamAuth["oauth"]>, report: Report): void {
  const { tokenUrl, clientId, clientSecret, username, password } = grant;
  demand(
    { tokenUrl, clientId, ...(type === "password" ? { username, password } : { clientSecret }) },
    path,
    report,
  );
  const fault = tokenUrl && upstreamUrlFault(tokenUrl);
  if (fault) report.errors.push({ path: [...path, "tokenUrl"], message: fault });
  for (const [index, name] of (grant.extraMetadata ?? []).entries()) {
    const message = "The token is a secret, and cannot become a variable";
    if (TOKEN_FIELDS.includes(name)) report.errors.push({ path: [...path, "extraMetadata", index], message });
  }
}

function checkSigning(
  { path, rule, isStandard }: NonNullable<UpstreamAuth["signing"]>,
  report: Report,
): void {
  const { algorithm, keyId, secret, certificateId, headers = [] } = rule;
  demand(
    { algorithm, keyId, ...(algorithm === "rsa-sha256" ? { certificateId } : { secret }) },
    path,
    report,
  );
  if (!/^[ !#-[\]-~]*$/.test(keyId ?? ""))
    report.errors.push({ path: [...path, "keyId"], message: "Must be ASCII, without quotes or backslashes" });
  for (const [index, name] of headers.entries()) {
    const at = [...path, "headers", index];
    if (name !== REQUEST_TARGET && !headerNameModel.safeParse(name).success)
      report.errors.push({ path: at, message: `Must be a header name, or ${REQUEST_TARGET}` });
    else if (!isStandard && [REQUEST_TARGET, "host"].includes(name.toLowerCase()))
      report.warnings.push({
        path: at,
        message: `Tyk's format skips ${name} in a list. The standard one signs it`,
      });
  }
}

export function checkUpstreamAuth(definition: Definition, report: Report): void {
  const methods = upstreamAuthOf(definition);
  const { basic, staticHeader, oauth, signing } = methods;
  checkFlags(definition, report);
  checkHeaderNames(methods, report);
  if (basic && !basic.password) demand({ username: basic.username }, basic.path, report);
  if (basic?.username?.includes(":"))
    report.errors.push({ path: [...basic.path, "username"], message: "Must not hold a colon" });
  if (staticHeader) {
    demand({ secret: staticHeader.secret }, staticHeader.path, report);
    const message = headerValueModel.safeParse(staticHeader.secret ?? "").error?.issues[0]?.message;
    if (message) report.errors.push({ path: [...staticHeader.path, "secret"], message });
  }
  if (oauth) checkOAuth(oauth, report);
  if (signing) checkSigning(signing, report);
  if (Object.keys(methods).length === 0) return;
  for (const [path, target] of leavingRewrites(definition)) {
    const message = "The caller can choose this host, so the upstream credentials are not sent to it";
    if (hostDependsOnCaller(target, oauth?.grant.extraMetadata ?? []))
      report.warnings.push({ path, message });
  }
}
