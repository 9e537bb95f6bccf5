import { Button, Text } from "@mantine/core";
import type { CertificateDetail } from "@postern/schema";
import { useMutation } from "@tanstack/react-query";
import { useNavigate } from "@tanstack/react-router";
import type { ReactNode } from "react";
import { call } from "../../shared/api/client.ts";
import { refreshQueries } from "../../shared/api/queries.ts";
import { usesText } from "../../shared/certificates/describe.ts";
import { ConfirmDialog, Dialog, DialogActions } from "../../shared/ui/Dialog.tsx";
import { toast } from "../../shared/ui/Toasts.tsx";
import { UseList } from "./UseList.tsx";

interface DeleteDialogProps {
  certificate: CertificateDetail;
  onReplace: () => void;
  onClose: () => void;
}

export function DeleteDialog({ certificate, onReplace, onClose }: DeleteDialogProps): ReactNode {
  const { id, name, uses, hasPrivateKey, replacedBy } = certificate;
  const navigate = useNavigate();
  const deletion = useMutation({
    mutationFn: () => call("DELETE /api/certs/:id", { id }),
    async onSuccess() {
      await navigate({ to: "/certificates" });
      toast(`Deleted ${name}`);
    },
    // A refusal means that it has gained a use, which this dialog then shows.
    onSettled: refreshQueries,
  });
  if (usesText(uses) !== "") {
    return (
      <Dialog title={`${name} is in use`} size={600} onClose={onClose}>
        <Text>
          Deleting it would break {usesText(uses)}. Take it out of each first
          {replacedBy ? "" : ", or replace it"}.
        </Text>
        <UseList id={id} uses={uses} />
        <DialogActions>
          <Button variant="default" onClick={onClose}>
            Keep it
          </Button>
          {!replacedBy && <Button onClick={onReplace}>Replace it</Button>}
        </DialogActions>
      </Dialog>
    );
  }
  return (
    <ConfirmDialog
      title={`Delete ${name}?`}
      confirmLabel="Delete certificate"
      destructive
      progress={deletion}
      onConfirm={() => deletion.mutate()}
      onClose={onClose}
    >
      <Text>
        Nothing uses it.{" "}
        {hasPrivateKey ? "Its private key is deleted too, for good." : "This cannot be undone."}
      </Text>
    </ConfirmDialog>
  );
}
