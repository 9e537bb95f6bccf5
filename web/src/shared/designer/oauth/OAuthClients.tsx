import { ActionIcon, Button, Group, Menu, Stack, Text } from "@mantine/core";
import type { OAuthClient, OAuthServer } from "@postern/schema";
import { useQuery } from "@tanstack/react-query";
import { Link } from "@tanstack/react-router";
import { Ellipsis, KeyRound, Plus } from "lucide-react";
import { useState, type ReactNode } from "react";
import { policiesQuery, routeQuery } from "../../api/queries.ts";
import { matchesSearch } from "../../format.ts";
import { DataTable, NameCell, type Column } from "../../ui/DataTable.tsx";
import { Empty, NoMatches } from "../../ui/Empty.tsx";
import { Pager, usePageOf } from "../../ui/Pager.tsx";
import { QueryView } from "../../ui/QueryView.tsx";
import { SearchInput } from "../../ui/SearchInput.tsx";
import { Tag } from "../../ui/Tag.tsx";
import { useUrlState } from "../../url-state.ts";
import { ClientDialog } from "./ClientDialog.tsx";
import { clientName } from "./clients.ts";
import { DeleteClientDialog, RotateDialog } from "./dialogs.tsx";
import { TokensDialog } from "./TokensDialog.tsx";

type Action = "edit" | "tokens" | "rotate" | "delete";
type Open = (action: Action, client: OAuthClient) => void;

function PolicyCell({ id }: { id: string | undefined }): ReactNode {
  const policies = useQuery(policiesQuery).data;
  const found = policies?.find((detail) => detail.id === id);
  if (!id) return <Text c="dimmed">Set at login</Text>;
  if (!found) return policies && <Tag tone="bad">Deleted</Tag>;
  return (
    <NameCell>
      <Link to="/policies/$id" params={{ id }}>
        {found.policy.name || id}
      </Link>
    </NameCell>
  );
}

function Actions({ client, open }: { client: OAuthClient; open: Open }): ReactNode {
  const name = clientName(client);
  return (
    <Group gap={6} justify="flex-end" wrap="nowrap">
      <Button
        variant="default"
        size="compact-sm"
        aria-label={`Tokens of ${name}`}
        onClick={() => open("tokens", client)}
      >
        Tokens
      </Button>
      <Menu position="bottom-end">
        <Menu.Target>
          <ActionIcon variant="subtle" color="gray" aria-label={`Actions for ${name}`}>
            <Ellipsis size={16} />
          </ActionIcon>
        </Menu.Target>
        <Menu.Dropdown>
          <Menu.Item onClick={() => open("edit", client)}>Edit</Menu.Item>
          {!client.public && <Menu.Item onClick={() => open("rotate", client)}>Rotate secret</Menu.Item>}
          <Menu.Item c="var(--bad)" onClick={() => open("delete", client)}>
            Delete
          </Menu.Item>
        </Menu.Dropdown>
      </Menu>
    </Group>
  );
}

function ClientTable({ clients, open }: { clients: OAuthClient[]; open: Open }): ReactNode {
  const [{ client: search }] = useUrlState();
  const found = clients.filter((client) =>
    matchesSearch(search, `${client.description} ${client.client_id}`),
  );
  const rows = usePageOf(found);
  const columns: Column<OAuthClient>[] = [
    {
      title: "Client",
      cell: (client) => (
        <NameCell detail={client.description && client.client_id}>
          <span>{clientName(client)}</span>
          {client.public && <Tag>Public</Tag>}
        </NameCell>
      ),
    },
    { title: "Policy", width: 170, optional: true, cell: ({ policy_id: id }) => <PolicyCell id={id} /> },
    {
      title: "Actions",
      header: null,
      width: 136,
      align: "right",
      cell: (client) => <Actions client={client} open={open} />,
    },
  ];
  if (found.length === 0) return <NoMatches what="clients" />;
  return (
    <>
      <DataTable label="OAuth clients" columns={columns} rows={rows} keyOf={({ client_id: id }) => id} />
      <Pager total={found.length} />
    </>
  );
}

/** Clients are not part of the draft: each change takes effect at once. */
export function OAuthClients({ apiId, server }: { apiId: string; server: OAuthServer }): ReactNode {
  const clients = useQuery(routeQuery("GET /api/apis/oauth/:apiId", { params: { apiId }, query: { p: -1 } }));
  const [dialog, setDialog] = useState<{ action: Action; client?: OAuthClient }>();
  const onClose = (): void => setDialog(undefined);
  const subject = dialog?.client && { apiId, client: dialog.client, onClose };
  return (
    <Stack component="fieldset" className="bare-fieldset" gap="sm" aria-label="Clients" miw={0}>
      <Group gap="xs" wrap="nowrap">
        <Text fw={600} flex={1}>
          Clients
        </Text>
        {Boolean(clients.data?.apps.length) && <SearchInput label="Search clients" name="client" />}
        <Button
          variant="default"
          flex="none"
          leftSection={<Plus size={15} />}
          onClick={() => setDialog({ action: "edit" })}
        >
          Add client
        </Button>
      </Group>
      <QueryView query={clients} what="the clients">
        {({ apps }) =>
          apps.length === 0 ? (
            <Empty icon={KeyRound} title="No clients yet">
              Each app or service that gets tokens is a client, with a policy for its rights.
            </Empty>
          ) : (
            <ClientTable clients={apps} open={(action, client) => setDialog({ action, client })} />
          )
        }
      </QueryView>
      {dialog?.action === "edit" && (
        <ClientDialog apiId={apiId} server={server} client={dialog.client} onClose={onClose} />
      )}
      {subject && dialog.action === "tokens" && <TokensDialog {...subject} />}
      {subject && dialog.action === "rotate" && <RotateDialog {...subject} server={server} />}
      {subject && dialog.action === "delete" && <DeleteClientDialog {...subject} />}
    </Stack>
  );
}
