import { Text } from "@mantine/core";
import { useMutation, useQuery } from "@tanstack/react-query";
import { useNavigate } from "@tanstack/react-router";
import type { ReactNode } from "react";
import { call } from "../../shared/api/client.ts";
import { refreshQueries } from "../../shared/api/queries.ts";
import { counted } from "../../shared/format.ts";
import { ConfirmDialog } from "../../shared/ui/Dialog.tsx";
import { Notice } from "../../shared/ui/Notice.tsx";
import { QueryView } from "../../shared/ui/QueryView.tsx";
import { toast } from "../../shared/ui/Toasts.tsx";
import { usesQuery } from "../../shared/webhooks/queries.ts";
import { namesOf } from "./uses.tsx";

interface DeleteDialogProps {
  id: string;
  name: string;
  onClose: () => void;
}

export function DeleteDialog({ id, name, onClose }: DeleteDialogProps): ReactNode {
  const navigate = useNavigate();
  const users = useQuery({
    ...usesQuery,
    select: (all) => all.filter(({ webhook }) => webhook === id).map(({ api }) => api),
  });
  const deletion = useMutation({
    mutationFn: () => call("DELETE /api/postern/webhooks/:id", { id }),
    async onSuccess({ failed }) {
      await navigate({ to: "/webhooks", ignoreBlocker: true });
      toast(`Deleted ${name}`);
      if (failed.length > 0)
        toast(
          `${namesOf(failed)} could not be updated, and will send an older copy: ${failed[0]?.reason}`,
          "warn",
        );
      refreshQueries();
    },
  });
  return (
    <ConfirmDialog
      title={`Delete ${name}?`}
      confirmLabel="Delete webhook"
      destructive
      disabled={users.isFetching}
      progress={deletion}
      onConfirm={() => deletion.mutate()}
      onClose={onClose}
    >
      <QueryView query={users} what="its APIs">
        {(apis) =>
          apis.length === 0 ? (
            <Text>No API uses it.</Text>
          ) : (
            <Notice tone="warn" title={`${counted(apis.length, "API goes", "APIs go")} on sending it`}>
              {namesOf(apis)} will keep a local copy, with its secrets. To stop the deliveries, remove the
              handler there.
            </Notice>
          )
        }
      </QueryView>
      <Text>This cannot be undone.</Text>
    </ConfirmDialog>
  );
}
