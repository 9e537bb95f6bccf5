import { Button, Group, Text } from "@mantine/core";
import type { CertificateDetail, ChainLink } from "@postern/schema";
import { useQuery } from "@tanstack/react-query";
import { Link, useParams } from "@tanstack/react-router";
import { useState, type ReactNode } from "react";
import { routeQuery } from "../../shared/api/queries.ts";
import { CertificateStatusTag } from "../../shared/certificates/CertificateStatusTag.tsx";
import { expiryOf, kindOf, usesText } from "../../shared/certificates/describe.ts";
import { Warnings } from "../../shared/certificates/Preview.tsx";
import { formatDate, slugOf } from "../../shared/format.ts";
import { CopyButton } from "../../shared/ui/Copy.tsx";
import { DataTable, NameCell, type Column } from "../../shared/ui/DataTable.tsx";
import { Facts } from "../../shared/ui/Facts.tsx";
import { Notice } from "../../shared/ui/Notice.tsx";
import { Page } from "../../shared/ui/Page.tsx";
import { Panel } from "../../shared/ui/Panel.tsx";
import { QueryFailure } from "../../shared/ui/QueryView.tsx";
import { Split } from "../../shared/ui/Split.tsx";
import { Tag } from "../../shared/ui/Tag.tsx";
import { UnloadedPage } from "../../shared/ui/UnloadedPage.tsx";
import { When } from "../../shared/ui/When.tsx";
import { DeleteDialog } from "./DeleteDialog.tsx";
import { ReplaceDialog } from "./ReplaceDialog.tsx";
import { UseList } from "./UseList.tsx";

const PARENT = { to: "/certificates", label: "Certificates" } as const;

const CHAIN_COLUMNS: Column<ChainLink>[] = [
  {
    title: "Subject",
    cell: ({ name, subject, issuer, isSelfSigned }) => (
      <NameCell detail={isSelfSigned ? "Self-signed" : `Issued by ${issuer}`}>
        <span title={subject}>{name}</span>
      </NameCell>
    ),
  },
  { title: "Status", width: 126, cell: ({ status }) => <CertificateStatusTag status={status} /> },
  { title: "Expires", width: 140, cell: ({ notAfter }) => <When time={notAfter} /> },
];

function copyable(text: string, what: string): ReactNode {
  return (
    <Group gap={4} wrap="nowrap" my={-3}>
      <Text ff="monospace" size="xs" style={{ wordBreak: "break-all" }}>
        {text}
      </Text>
      <CopyButton text={text} what={what} />
    </Group>
  );
}

function Details({ certificate }: { certificate: CertificateDetail }): ReactNode {
  const { id, name, hostNames, key, fingerprint, isFile, pem, chain } = certificate;
  const [leaf] = chain;
  const download = pem && (
    <Button
      component="a"
      variant="default"
      size="xs"
      download={`${slugOf(name)}.pem`}
      href={`data:application/x-pem-file,${encodeURIComponent(pem)}`}
    >
      Download PEM
    </Button>
  );
  return (
    <Panel title="Details" action={download}>
      <Facts
        items={{
          Subject: leaf?.subject,
          "Host names": hostNames.join(", "),
          Issuer: leaf?.issuer,
          "Valid from": leaf && formatDate(leaf.notBefore),
          "Valid until": leaf && formatDate(leaf.notAfter),
          Key: key,
          "Serial number": leaf && copyable(leaf.serialNumber, "the serial number"),
          "SHA-256": fingerprint && fingerprint !== id && copyable(fingerprint, "the fingerprint"),
          [isFile ? "File" : fingerprint === id ? "Id and SHA-256" : "Id"]: copyable(
            id,
            isFile ? "the path" : "the id",
          ),
        }}
      />
    </Panel>
  );
}

function LoadedPage({
  certificate,
  notice,
}: {
  certificate: CertificateDetail;
  notice: ReactNode;
}): ReactNode {
  const { id, name, status, uses, chain, isFile, replacedBy, warnings } = certificate;
  const [dialog, setDialog] = useState<"replace" | "delete">();
  const close = (): void => setDialog(undefined);
  const isUsed = usesText(uses) !== "";
  const actions = !isFile && (
    <>
      {isUsed && !replacedBy && (
        <Button variant={status === "valid" ? "default" : "filled"} onClick={() => setDialog("replace")}>
          Replace
        </Button>
      )}
      <Button variant="default" c="var(--bad)" onClick={() => setDialog("delete")}>
        Delete
      </Button>
    </>
  );
  return (
    <Page
      title={name}
      description={`${kindOf(certificate)} · ${expiryOf(certificate)}`}
      parent={PARENT}
      badges={replacedBy ? <Tag dot>Replaced</Tag> : <CertificateStatusTag status={status} />}
      actions={actions}
    >
      {notice}
      {isFile && <Notice>This is a file on the gateway's machine. To renew it, change the file.</Notice>}
      {replacedBy ? (
        <Notice>
          Settings that name this certificate get{" "}
          <Link to="/certificates/$id" params={{ id: replacedBy }}>
            its replacement
          </Link>
          .
        </Notice>
      ) : (
        <Warnings warnings={warnings} />
      )}
      <Split even aside={<Details certificate={certificate} />}>
        <Panel title="Used by">
          {isUsed ? (
            <UseList id={id} uses={uses} />
          ) : (
            <Text c="dimmed">Nothing yet. Choose it in an API's settings, or on a key.</Text>
          )}
        </Panel>
        {chain.length > 0 && (
          <Panel title="Chain">
            <DataTable
              label="Chain"
              columns={CHAIN_COLUMNS}
              rows={chain}
              keyOf={({ fingerprint }) => fingerprint}
            />
          </Panel>
        )}
      </Split>
      {dialog === "replace" && <ReplaceDialog certificate={certificate} onClose={close} />}
      {dialog === "delete" && (
        <DeleteDialog certificate={certificate} onReplace={() => setDialog("replace")} onClose={close} />
      )}
    </Page>
  );
}

export function CertificatePage(): ReactNode {
  const { id } = useParams({ from: "/certificates/$id" });
  const query = useQuery(routeQuery("GET /api/postern/certificates/:id", { id }));
  if (!query.data) return <UnloadedPage query={query} noun="certificate" parent={PARENT} />;
  return (
    <LoadedPage
      key={id}
      certificate={query.data}
      notice={<QueryFailure query={query} what="the certificate" />}
    />
  );
}
