import { Group, Stack, Text } from "@mantine/core";
import type { CertificatePreview } from "@postern/schema";
import type { ReactNode } from "react";
import { counted, formatDate } from "../format.ts";
import { Card } from "../ui/Card.tsx";
import { Facts } from "../ui/Facts.tsx";
import { Notice } from "../ui/Notice.tsx";
import { CertificateStatusTag } from "./CertificateStatusTag.tsx";
import { kindOf } from "./describe.ts";

const MAX_NAMES = 6;

function few(names: readonly string[], separator: string): string {
  const rest = names.length - MAX_NAMES;
  return (
    names.slice(0, MAX_NAMES).join(separator) + (rest > 0 ? ` and ${counted(rest, "more", "more")}` : "")
  );
}

export function Warnings({ warnings }: { warnings: readonly string[] }): ReactNode {
  if (warnings.length === 0) return null;
  return (
    <Notice tone="warn">
      <Stack gap={6}>
        {warnings.map((warning) => (
          <Text key={warning} className="wrap">
            {warning}
          </Text>
        ))}
      </Stack>
    </Notice>
  );
}

/** What an upload holds, before anything is stored. */
export function Preview({ preview }: { preview: CertificatePreview }): ReactNode {
  const { name, hostNames, issuerName, expiresAt, status, chain, effect, refusal } = preview;
  const rest = chain.slice(1).map((link) => link.name);
  return (
    <>
      <Card title={name} tinted>
        <Facts
          items={{
            Holds: `${kindOf(preview)}, ${preview.key}`,
            "Host names": few(hostNames, ", "),
            "Issued by": chain[0]?.isSelfSigned ? "Itself" : issuerName,
            "Comes with": few(rest, ", "),
            Expires: expiresAt !== null && (
              <Group gap="xs">
                {formatDate(expiresAt)}
                <CertificateStatusTag status={status} />
              </Group>
            ),
          }}
        />
      </Card>
      {refusal ? <Notice tone="bad">{refusal}</Notice> : <Warnings warnings={preview.warnings} />}
      {!refusal && effect === "completes" && (
        <Notice>The stored certificate gains what it lacked. Its id and its uses stay.</Notice>
      )}
    </>
  );
}
