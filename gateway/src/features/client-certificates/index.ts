import { operationEntries, TYK, usesCertificateAuth } from "@postern/schema";
import { AllowList, type Admission } from "../../certificates/allow-list.ts";
import { connectionOf, type Connection } from "../../certificates/client-certificate.ts";
import type { Exchange } from "../../pipeline/exchange.ts";
import type { PlanTls } from "../../pipeline/plan.ts";
import type { Refusal } from "../../pipeline/refusal.ts";
import type { Compile, CompileContext, Step } from "../../pipeline/step.ts";

const SERVER = [TYK, "server"];

// The gateway's own routes under a listen path, which no endpoint rule opens.
const OWN_ROUTES = /^\/?(oauth|tyk)\//;

const refused = (message: string, rule: string): Refusal => ({ status: 403, message, rule });

function refusalOf(admission: Admission, { isSecure, certificate }: Connection): Refusal | undefined {
  switch (admission) {
    case "admitted":
      return undefined;
    case "missing":
      return isSecure
        ? refused("Client TLS certificate is required", "The client showed no certificate")
        : refused("TLS not enabled", "The API needs a client certificate, and the gateway has use_ssl off");
    case "unlisted":
      return refused(
        `Certificate with SHA256 ${certificate?.fingerprint} not allowed`,
        "Neither the client's certificate nor its authority is on the allow list",
      );
    case "expired":
      return refused("Certificate has expired", "The client's certificate, or one in its chain, has expired");
    case "early":
      return refused("Certificate is not valid yet", "The client's certificate is not valid yet");
  }
}

const allowLists = new WeakMap<CompileContext, AllowList>();

function allowListOf(context: CompileContext): AllowList | undefined {
  const { definition, certificates, services } = context;
  const { clientCertificates } = definition[TYK].server;
  if (!clientCertificates?.enabled) return undefined;
  const list =
    allowLists.get(context) ??
    new AllowList([
      ...certificates.allNamed(clientCertificates.allowlist, "allowList", [
        ...SERVER,
        "clientCertificates",
        "allowlist",
      ]),
      ...certificates.ofSettings(services.config.security.certificates.apis, "allowList"),
    ]);
  allowLists.set(context, list);
  return list;
}

function hasOpenOperations({ definition }: CompileContext): boolean {
  return [...operationEntries(definition)].some(([, rules]) => rules.ignoreAuthentication?.enabled);
}

function isTrial({ trial, loop }: Exchange): boolean {
  return trial !== undefined || (loop !== undefined && isTrial(loop.from));
}

const isOpen = ({ levels }: Exchange): boolean => levels.some((level) => level.ignoresAuthentication);

function compileCheck(context: CompileContext): ((exchange: Exchange) => Refusal | undefined) | undefined {
  const list = allowListOf(context);
  const { expiry } = context.services;
  const use = { role: "client", apiId: context.apiId } as const;
  return (
    list &&
    ((exchange) => {
      // Try it comes from an admin, through no handshake.
      if (isTrial(exchange)) return undefined;
      const connection = connectionOf(exchange);
      const now = Date.now();
      const admission = list.judge(connection.certificate, now);
      if (connection.certificate && admission !== "unlisted")
        expiry.check(connection.certificate.leaf, use, now);
      return refusalOf(admission, connection);
    })
  );
}

/** Refuses before anything is read, unless the request may turn out to be for an operation that is open to all. */
export const clientCertificate: Compile<Step> = (context) => {
  const check = compileCheck(context);
  if (!check) return undefined;
  const waits = hasOpenOperations(context);
  return {
    name: "Client certificate",
    run: waits ? (exchange) => (OWN_ROUTES.test(exchange.rest.routed) ? check(exchange) : undefined) : check,
  };
};

export const clientCertificateOfOperation: Compile<Step> = (context) => {
  const check = hasOpenOperations(context) ? compileCheck(context) : undefined;
  return (
    check && {
      name: "Client certificate for this call",
      run: (exchange) => (isOpen(exchange) ? undefined : check(exchange)),
    }
  );
};

function warnOfUnapplied({ definition, certificates, services: { config } }: CompileContext): void {
  const { customDomain, clientCertificates } = definition[TYK].server;
  const warn = (path: string[], message: string): number =>
    certificates.warnings.push({ path: [...SERVER, ...path], message });
  if (
    clientCertificates?.enabled &&
    !clientCertificates.allowlist?.length &&
    config.security.certificates.apis.length === 0
  )
    warn(["clientCertificates", "allowlist"], "The list is empty, so every client is refused");
  if (config.http_server_options.use_ssl) return;
  const cause = "The gateway has http_server_options.use_ssl off";
  if (clientCertificates?.enabled) warn(["clientCertificates"], `${cause}, so every client is refused`);
  if (usesCertificateAuth(definition))
    warn(["authentication"], `${cause}, so no client can show a certificate`);
  if (customDomain?.enabled && customDomain.certificates?.length)
    warn(["customDomain", "certificates"], `Not applied. ${cause}`);
}

/** What an API asks of the handshake. */
export function planTls(context: CompileContext): PlanTls {
  const { definition, certificates } = context;
  const { customDomain } = definition[TYK].server;
  const allowList = allowListOf(context);
  const check = compileCheck(context);
  warnOfUnapplied(context);
  return {
    serverCertificates: customDomain?.enabled
      ? certificates.allNamed(customDomain.certificates, "server", [
          ...SERVER,
          "customDomain",
          "certificates",
        ])
      : [],
    allowList,
    hasOpenOperations: allowList !== undefined && hasOpenOperations(context),
    identifiesByCertificate: usesCertificateAuth(definition),
    recheck: check && ((exchange) => (isOpen(exchange) ? undefined : check(exchange))),
  };
}
