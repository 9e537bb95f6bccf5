import { Button, Text } from "@mantine/core";
import type { OAuthTokenPage } from "@postern/schema";
import { keepPreviousData, useMutation, useQuery } from "@tanstack/react-query";
import { Link } from "@tanstack/react-router";
import { Ticket } from "lucide-react";
import { useState, type ReactNode } from "react";
import { call } from "../../api/client.ts";
import { refreshQueries, routeQuery } from "../../api/queries.ts";
import { formatNumber } from "../../format.ts";
import { DataTable, NameCell, type Column } from "../../ui/DataTable.tsx";
import { ConfirmDialog, Dialog, DialogActions } from "../../ui/Dialog.tsx";
import { Empty } from "../../ui/Empty.tsx";
import { QueryView } from "../../ui/QueryView.tsx";
import { Tag } from "../../ui/Tag.tsx";
import { When } from "../../ui/When.tsx";
import { clientName, paramsOf, type ClientProps } from "./clients.ts";

type Token = OAuthTokenPage["tokens"][number];

const PAGE = 8;
const GRANTS = {
  authorization_code: "Authorization code",
  client_credentials: "Client credentials",
  refresh_token: "Refreshed",
};

const hintOf = ({ id }: Token): string => id.slice(0, 8);

function columnsWith(onRevoke: (token: Token) => void): Column<Token>[] {
  return [
    {
      title: "Token",
      cell: (token) => (
        <NameCell detail={GRANTS[token.grantType]}>
          {token.status === "active" ? (
            <Link to="/keys/$id" params={{ id: token.id }}>
              {hintOf(token)}
            </Link>
          ) : (
            <span>{hintOf(token)}</span>
          )}
        </NameCell>
      ),
    },
    { title: "Issued", width: 140, cell: ({ issuedAt }) => <When time={issuedAt} /> },
    {
      title: "Expires",
      width: 140,
      cell: ({ status, expiresAt }) =>
        status === "active" ? (
          <When time={expiresAt} />
        ) : (
          <Tag>{status === "expired" ? "Expired" : "Revoked"}</Tag>
        ),
    },
    {
      title: "Actions",
      header: null,
      width: 104,
      align: "right",
      // A token that has lapsed may still have a refresh token.
      cell: (token) =>
        (token.status === "active" || token.grantType !== "client_credentials") && (
          <Button
            variant="default"
            size="compact-sm"
            aria-label={`Revoke ${hintOf(token)}`}
            onClick={() => onRevoke(token)}
          >
            Revoke
          </Button>
        ),
    },
  ];
}

function RevokeDialog({ token, onClose, ...subject }: ClientProps & { token: Token | "all" }): ReactNode {
  const params = paramsOf(subject);
  const revocation = useMutation({
    mutationFn: () =>
      token === "all"
        ? call("DELETE /api/postern/oauth/:apiId/:clientId/tokens", { params })
        : call("DELETE /api/postern/oauth/:apiId/:clientId/tokens/:tokenId", {
            params: { ...params, tokenId: token.id },
          }),
    onSuccess() {
      refreshQueries();
      onClose();
    },
  });
  return (
    <ConfirmDialog
      title={
        token === "all" ? `Revoke all tokens of ${clientName(subject.client)}?` : `Revoke ${hintOf(token)}?`
      }
      confirmLabel={token === "all" ? "Revoke all" : "Revoke token"}
      destructive
      progress={revocation}
      onConfirm={() => revocation.mutate()}
      onClose={onClose}
    >
      {token === "all"
        ? "They are refused at once, refresh tokens too."
        : "It is refused at once, its refresh token too."}{" "}
      The client can still get new ones.
    </ConfirmDialog>
  );
}

export function TokensDialog({ onClose, ...subject }: ClientProps): ReactNode {
  const [offset, setOffset] = useState(0);
  const [revoking, setRevoking] = useState<Token | "all">();
  const page = useQuery({
    ...routeQuery("GET /api/postern/oauth/:apiId/:clientId/tokens", {
      params: paramsOf(subject),
      query: { offset, limit: PAGE },
    }),
    placeholderData: keepPreviousData,
  });
  const total = page.data?.total ?? 0;
  if (offset > 0 && offset >= total && !page.isPlaceholderData) setOffset(0);
  if (revoking) return <RevokeDialog {...subject} token={revoking} onClose={() => setRevoking(undefined)} />;
  return (
    <Dialog title={`Tokens of ${clientName(subject.client)}`} size={680} onClose={onClose}>
      <QueryView query={page} what="the tokens">
        {({ tokens }) =>
          total === 0 ? (
            <Empty icon={Ticket} title="No tokens">
              Access tokens appear here as the client gets them.
            </Empty>
          ) : (
            <DataTable
              label="Tokens"
              columns={columnsWith(setRevoking)}
              rows={tokens}
              keyOf={({ id }) => id}
            />
          )
        }
      </QueryView>
      <DialogActions>
        {total > PAGE && (
          <>
            <Text c="dimmed" component="output" mr="auto">
              {formatNumber(offset + 1)}–{formatNumber(Math.min(offset + PAGE, total))} of{" "}
              {formatNumber(total)}
            </Text>
            <Button variant="default" disabled={offset === 0} onClick={() => setOffset(offset - PAGE)}>
              Newer
            </Button>
            <Button
              variant="default"
              disabled={offset + PAGE >= total}
              onClick={() => setOffset(offset + PAGE)}
            >
              Older
            </Button>
          </>
        )}
        <Button variant="default" c="var(--bad)" onClick={() => setRevoking("all")}>
          Revoke all
        </Button>
        <Button onClick={onClose}>Done</Button>
      </DialogActions>
    </Dialog>
  );
}
