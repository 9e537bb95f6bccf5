import type { CertificateStatus } from "@postern/schema";
import type { ReactNode } from "react";
import { Tag, type Tone } from "../ui/Tag.tsx";

export const STATUSES: Record<CertificateStatus, { label: string; tone: Tone }> = {
  valid: { label: "Valid", tone: "good" },
  expiring: { label: "Expiring", tone: "warn" },
  expired: { label: "Expired", tone: "bad" },
  "not-yet-valid": { label: "Not yet valid", tone: "info" },
  unreadable: { label: "Unreadable", tone: "bad" },
};

export function CertificateStatusTag({ status }: { status: CertificateStatus }): ReactNode {
  return (
    <Tag tone={STATUSES[status].tone} dot>
      {STATUSES[status].label}
    </Tag>
  );
}
