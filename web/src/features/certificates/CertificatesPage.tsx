import { Button, Group, Text } from "@mantine/core";
import type { CertificateSummary } from "@postern/schema";
import { useQuery } from "@tanstack/react-query";
import { Link, useNavigate } from "@tanstack/react-router";
import { FileBadge, Upload } from "lucide-react";
import { useState, type ReactNode } from "react";
import { CertificateStatusTag, STATUSES } from "../../shared/certificates/CertificateStatusTag.tsx";
import { kindOf, usesText } from "../../shared/certificates/describe.ts";
import { ExpiryBanner } from "../../shared/certificates/ExpiryBanner.tsx";
import { certificatesQuery } from "../../shared/certificates/queries.ts";
import { UploadDialog } from "../../shared/certificates/UploadDialog.tsx";
import { matchesSearch } from "../../shared/format.ts";
import { DataTable, NameCell, type Column } from "../../shared/ui/DataTable.tsx";
import { Empty, NoMatches } from "../../shared/ui/Empty.tsx";
import { FilterSelect } from "../../shared/ui/FilterSelect.tsx";
import { Page } from "../../shared/ui/Page.tsx";
import { Pager, usePageOf } from "../../shared/ui/Pager.tsx";
import { QueryView } from "../../shared/ui/QueryView.tsx";
import { SearchInput } from "../../shared/ui/SearchInput.tsx";
import { Tag } from "../../shared/ui/Tag.tsx";
import { When } from "../../shared/ui/When.tsx";
import { useUrlState } from "../../shared/url-state.ts";

const STATUS_OPTIONS = Object.entries(STATUSES).map(([value, { label }]) => ({ value, label }));

const COLUMNS: Column<CertificateSummary>[] = [
  {
    title: "Subject",
    cell: ({ id, name, hostNames, issuerName }) => (
      <NameCell
        detail={
          hostNames.join(", ") ||
          (issuerName === name ? "Self-signed" : issuerName && `Issued by ${issuerName}`)
        }
      >
        <Link to="/certificates/$id" params={{ id }} title={name}>
          {name}
        </Link>
      </NameCell>
    ),
  },
  {
    title: "Holds",
    width: 190,
    optional: true,
    cell: (certificate) => `${kindOf(certificate)}${certificate.isFile ? ", in a file" : ""}`,
  },
  {
    title: "Status",
    width: 132,
    cell: ({ status, replacedBy }) =>
      replacedBy ? <Tag dot>Replaced</Tag> : <CertificateStatusTag status={status} />,
  },
  {
    title: "Expires",
    width: 140,
    cell: ({ expiresAt, status }) =>
      expiresAt === null ? (
        <Text c="dimmed">{status === "unreadable" ? "Unknown" : "Never"}</Text>
      ) : (
        <When time={expiresAt} />
      ),
  },
  { title: "Used by", width: 150, cell: ({ uses }) => usesText(uses) || <Text c="dimmed">Nothing</Text> },
];

function CertificateList({ certificates }: { certificates: readonly CertificateSummary[] }): ReactNode {
  const [{ q, status }, changeUrl] = useUrlState();
  const matching = certificates.filter(
    (one) =>
      (!status || one.status === status) &&
      // Other tools print a fingerprint with colons.
      matchesSearch(
        q?.replaceAll(/(?<=\b\w\w):(?=\w\w\b)/g, ""),
        one.name,
        one.issuerName,
        one.id,
        one.fingerprint,
        ...one.hostNames,
        ...one.uses.apis.map(({ name }) => name),
      ),
  );
  const rows = usePageOf(matching);
  return (
    <>
      <ExpiryBanner certificates={certificates} />
      <Group gap="xs">
        <SearchInput label="Search certificates" />
        <FilterSelect
          label="Status"
          placeholder="Any status"
          options={STATUS_OPTIONS}
          value={status}
          onChange={(next) => changeUrl({ status: next })}
        />
      </Group>
      {rows.length === 0 ? (
        <NoMatches what="certificates" />
      ) : (
        <DataTable label="Certificates" columns={COLUMNS} rows={rows} keyOf={({ id }) => id} />
      )}
      <Pager total={matching.length} />
    </>
  );
}

export function CertificatesPage(): ReactNode {
  const certificates = useQuery(certificatesQuery);
  const navigate = useNavigate();
  const [isUploading, setUploading] = useState(false);
  const upload = (
    <Button leftSection={<Upload size={15} />} onClick={() => setUploading(true)}>
      Upload certificate
    </Button>
  );
  return (
    <Page
      title="Certificates"
      description="For HTTPS, for clients and for upstreams. Soonest expiry first."
      actions={certificates.data?.length !== 0 && upload}
    >
      <QueryView query={certificates} what="the certificates">
        {(all) =>
          all.length > 0 ? (
            <CertificateList certificates={all} />
          ) : (
            <Empty icon={FileBadge} title="No certificates yet" action={upload}>
              Serve a custom domain, admit clients by their certificates, or trust a private authority.
            </Empty>
          )
        }
      </QueryView>
      {isUploading && (
        <UploadDialog
          onStored={(id) => void navigate({ to: "/certificates/$id", params: { id } })}
          onClose={() => setUploading(false)}
        />
      )}
    </Page>
  );
}
