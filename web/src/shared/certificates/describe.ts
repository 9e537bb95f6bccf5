import type { CertificateFacts, CertificateSummary, CertificateUses } from "@postern/schema";
import { counted, formatRelative } from "../format.ts";

const lists = new Intl.ListFormat("en-GB");

export function kindOf({ kind, hasPrivateKey, status }: CertificateFacts): string {
  if (status === "unreadable") return "Unknown";
  if (kind === "public-key") return "Public key";
  return `${kind === "authority" ? "Authority" : "Certificate"}${hasPrivateKey ? " and key" : ""}`;
}

export function expiryOf({ expiresAt, status }: CertificateFacts): string {
  if (status === "unreadable") return "cannot be read";
  if (expiresAt === null) return "does not expire";
  return `${status === "expired" ? "expired" : "expires"} ${formatRelative(expiresAt)}`;
}

/** Empty if nothing uses it. */
export function usesText({ apis, keyCount, settings }: CertificateUses): string {
  const proxies = apis.filter(({ kind }) => kind === "mcp").length;
  const parts = [
    proxies > 0 && counted(proxies, "proxy", "proxies"),
    apis.length > proxies && counted(apis.length - proxies, "API"),
    keyCount > 0 && counted(keyCount, "key"),
    settings.length > 0 && counted(settings.length, "setting"),
  ];
  return lists.format(parts.flatMap((part) => part || []));
}

/** One that nothing uses, or that has a successor, can lapse without harm. */
export function needsAttention({ status, uses, replacedBy }: CertificateSummary): boolean {
  return !replacedBy && ["expiring", "expired", "unreadable"].includes(status) && usesText(uses) !== "";
}
