import { Text } from "@mantine/core";
import type { CertificateSummary } from "@postern/schema";
import { Link } from "@tanstack/react-router";
import type { ReactNode } from "react";
import { counted } from "../format.ts";
import { Notice } from "../ui/Notice.tsx";
import { expiryOf, needsAttention, usesText } from "./describe.ts";

const MAX_NAMED = 5;

/** Names the certificates in use that have expired or soon will. Nothing, if there are none. */
export function ExpiryBanner({ certificates }: { certificates: readonly CertificateSummary[] }): ReactNode {
  const due = certificates.filter(needsAttention);
  if (due.length === 0) return null;
  return (
    <Notice
      tone={due.every(({ status }) => status === "expiring") ? "warn" : "bad"}
      title={`${counted(due.length, "certificate in use needs", "certificates in use need")} replacing`}
    >
      {due.slice(0, MAX_NAMED).map((certificate) => (
        <Text key={certificate.id} className="wrap">
          <Link to="/certificates/$id" params={{ id: certificate.id }}>
            {certificate.name}
          </Link>{" "}
          {expiryOf(certificate)}. Used by {usesText(certificate.uses)}.
        </Text>
      ))}
      {due.length > MAX_NAMED && <Text>And {due.length - MAX_NAMED} more.</Text>}
    </Notice>
  );
}
