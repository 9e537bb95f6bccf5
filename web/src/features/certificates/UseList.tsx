import { Text } from "@mantine/core";
import type { CertificateUses } from "@postern/schema";
import { useQuery } from "@tanstack/react-query";
import { Link } from "@tanstack/react-router";
import type { ReactNode } from "react";
import { routeQuery } from "../../shared/api/queries.ts";
import { API_KINDS } from "../../shared/designer/api-kinds.ts";
import { capitalised, counted } from "../../shared/format.ts";
import { DataTable, NameCell, type Column } from "../../shared/ui/DataTable.tsx";
import { QueryFailure } from "../../shared/ui/QueryView.tsx";

const MAX_KEYS = 20;

interface Row {
  name: ReactNode;
  what: string;
  role: string;
}

const COLUMNS: Column<Row>[] = [
  { title: "Name", cell: ({ name, what }) => <NameCell detail={what}>{name}</NameCell> },
  { title: "Uses it as", cell: ({ role }) => role },
];

/** Every API, key and setting that names a certificate. */
export function UseList({ id, uses }: { id: string; uses: CertificateUses }): ReactNode {
  const query = useQuery({
    ...routeQuery("GET /api/postern/keys", { query: { certificate: id, limit: MAX_KEYS } }),
    enabled: uses.keyCount > 0,
  });
  const keys = uses.keyCount > 0 ? (query.data?.keys ?? []) : [];
  const rows: Row[] = [
    ...uses.apis.map((api) => ({
      name: (
        <Link to={API_KINDS[api.kind].page} params={{ id: api.id }} search={{ tab: "settings" }}>
          {api.name}
        </Link>
      ),
      what: capitalised(API_KINDS[api.kind].noun),
      role: api.roles.join(", "),
    })),
    ...keys.map(({ id: keyId, hint, session }) => ({
      name: (
        <Link to="/keys/$id" params={{ id: keyId }}>
          {session.alias || hint}
        </Link>
      ),
      what: "Key",
      role:
        session.certificate === id
          ? "Its credential"
          : session.rsa_certificate_id === id
            ? "Signature key"
            : "Bound certificate",
    })),
    ...uses.settings.map((name) => ({
      name: <span title={name}>{name}</span>,
      what: "Gateway setting",
      role: "Named in the config",
    })),
  ];
  return (
    <>
      <QueryFailure query={query} what="its keys" />
      {rows.length > 0 && (
        <DataTable label="Uses" columns={COLUMNS} rows={rows} keyOf={(_row, index) => String(index)} />
      )}
      {uses.keyCount > keys.length && (
        <Text>
          <Link to="/keys" search={{ certificate: id }}>
            See {counted(uses.keyCount, "key")}
          </Link>
        </Text>
      )}
    </>
  );
}
