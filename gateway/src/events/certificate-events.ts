import type { X509Certificate } from "node:crypto";
import {
  certificateReferences,
  type CertificateRole,
  type EventName,
  type JsonObject,
} from "@postern/schema";
import type { ExpiryListener, Use } from "../certificates/expiry.ts";
import { nameOf, notAfter } from "../certificates/x509.ts";
import type { Services } from "../services.ts";
import type { ApiRegistry } from "../state/api-registry.ts";
import { eventHubOf } from "./hub.ts";

const DAY_MS = 86_400_000;
const TYPES = ["CertificateExpired", "CertificateExpiringSoon"] as const;
const ROLES: Partial<Record<CertificateRole, Use["role"]>> = { server: "server", allowList: "client" };

function fieldsOf(
  type: EventName,
  certificate: X509Certificate,
  fingerprint: string,
  { role }: Use,
): JsonObject {
  const name = nameOf(certificate);
  const end = new Date(notAfter(certificate)).toISOString();
  const days = Math.floor(Math.abs(notAfter(certificate) - Date.now()) / DAY_MS);
  const shared = { CertID: fingerprint, CertName: name, CertRole: role ?? "" };
  return type === "CertificateExpired"
    ? {
        ...shared,
        Message: `Certificate ${name} expired ${days} days ago`,
        ExpiredAt: end,
        DaysSinceExpiry: days,
      }
    : {
        ...shared,
        Message: `Certificate ${name} expires in ${days} days`,
        ExpiresAt: end,
        DaysRemaining: days,
      };
}

export function expiryListener(services: Services): ExpiryListener {
  return {
    hears: (apiId, type) => services.apis.plan(apiId)?.events?.own.has(type) === true,
    tell(audience, type, certificate, fingerprint, use) {
      const fields = fieldsOf(type, certificate, fingerprint, use);
      const plan = services.apis.plan(use.apiId ?? "");
      if (audience === "api") return plan?.events?.fireOwn(type, fields);
      const hub = eventHubOf(services);
      const meta = (): JsonObject => ({ ...fields, APIID: plan?.id ?? "", APIName: plan?.name ?? "" });
      hub.fire(hub.handlers.get(type), { type, meta });
    },
  };
}

/** The certificates that the APIs with handlers for them name, so that these hear of an expiry without any traffic. */
export function checkCertificatesOfApis({ expiry }: Services, apis: ApiRegistry): void {
  for (const { id: apiId } of apis.stored.all()) {
    const events = apis.plan(apiId)?.events;
    if (!events || !TYPES.some((type) => events.own.has(type))) continue;
    const uses = certificateReferences(events.context.definition);
    for (const certificate of events.context.certificates.all) {
      const role = uses.find(({ reference }) => certificate.id.endsWith(reference))?.role;
      expiry.checkAll([certificate], { apiId, role: role && (ROLES[role] ?? "upstream") });
    }
  }
}
