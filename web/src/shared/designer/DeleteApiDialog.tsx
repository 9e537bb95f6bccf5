import { List, Text } from "@mantine/core";
import type { ApiSummary } from "@postern/schema";
import { useMutation, useQuery } from "@tanstack/react-query";
import type { ReactNode } from "react";
import { useApis } from "../access/lookups.ts";
import { call } from "../api/client.ts";
import { refreshQueries, routeQuery } from "../api/queries.ts";
import { counted } from "../format.ts";
import { ConfirmDialog } from "../ui/Dialog.tsx";
import { Notice } from "../ui/Notice.tsx";
import { QueryView } from "../ui/QueryView.tsx";
import { toast } from "../ui/Toasts.tsx";
import { API_KINDS } from "./api-kinds.ts";
import { basesOf, loopTargetOf } from "./relations.ts";

interface DeleteApiDialogProps {
  api: Pick<ApiSummary, "id" | "kind" | "name">;
  onDeleted: () => Promise<void> | void;
  onClose: () => void;
}

function OtherApis({ id }: { id: string }): ReactNode {
  const { all, find, nameOf } = useApis();
  const effects = [
    ...basesOf(id, all).map(({ base, versionName }) => `${base.name} loses its version ${versionName}`),
    ...all
      .filter(({ upstreamUrl }) => loopTargetOf(upstreamUrl, all)?.id === id)
      .map(({ name }) => `${name} loses its upstream`),
    ...(find(id)?.versions ?? [])
      .filter((version) => find(version.id))
      .map((version) => `${nameOf(version.id)} stays, but is no longer served as version ${version.name}`),
  ];
  if (effects.length === 0) return null;
  return (
    <Notice tone="warn" title="Other APIs are affected">
      <List size="sm">
        {effects.map((effect, index) => (
          <List.Item key={index}>{effect}</List.Item>
        ))}
      </List>
    </Notice>
  );
}

export function DeleteApiDialog({
  api: { id, kind, name },
  onDeleted,
  onClose,
}: DeleteApiDialogProps): ReactNode {
  const usage = useQuery({ ...routeQuery("GET /api/postern/apis/:id/usage", { id }), gcTime: 0 });
  const deletion = useMutation({
    mutationFn: () => call(`DELETE ${API_KINDS[kind].route}`, { id }),
    async onSuccess() {
      await onDeleted();
      toast(`Deleted ${name}`);
      refreshQueries();
    },
  });
  return (
    <ConfirmDialog
      title={`Delete ${name}?`}
      confirmLabel="Delete"
      destructive
      disabled={usage.isPending}
      progress={deletion}
      onConfirm={() => deletion.mutate()}
      onClose={onClose}
    >
      <Text>Its URL stops answering at once, and its rules are lost. This cannot be undone.</Text>
      <OtherApis id={id} />
      <QueryView query={usage} what="what depends on it">
        {({ keyCount, oauthClientCount, policies }) =>
          keyCount + oauthClientCount === 0 && policies.length === 0 ? (
            <Text c="dimmed">No key or policy names it.</Text>
          ) : (
            <Notice tone="warn" title="These lose their access to it">
              <List size="sm">
                {keyCount > 0 && <List.Item>{counted(keyCount, "key")} with direct access</List.Item>}
                {oauthClientCount > 0 && (
                  <List.Item>{counted(oauthClientCount, "OAuth client")}, for good</List.Item>
                )}
                {policies.map((policy) => (
                  <List.Item key={policy.id}>
                    The policy {policy.name}, with {counted(policy.keyCount, "key")}
                  </List.Item>
                ))}
              </List>
            </Notice>
          )
        }
      </QueryView>
    </ConfirmDialog>
  );
}
