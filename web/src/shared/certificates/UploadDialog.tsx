import { Button } from "@mantine/core";
import { useMutation } from "@tanstack/react-query";
import type { ReactNode } from "react";
import { call } from "../api/client.ts";
import { fetchFresh, refreshQueries } from "../api/queries.ts";
import { Dialog, DialogActions } from "../ui/Dialog.tsx";
import { Notice } from "../ui/Notice.tsx";
import { toast } from "../ui/Toasts.tsx";
import { unfitFor, type Need } from "./needs.ts";
import { Preview } from "./Preview.tsx";
import { certificatesQuery } from "./queries.ts";
import { UploadFields } from "./UploadFields.tsx";
import { useUpload } from "./use-upload.ts";

interface UploadDialogProps {
  /** From a picker: what the upload is for. One that is already stored is then simply chosen. */
  need?: Need;
  onStored: (id: string) => void;
  onClose: () => void;
}

/** Not a form, because a picker opens it from inside one. */
export function UploadDialog({ need, onStored, onClose }: UploadDialogProps): ReactNode {
  const upload = useUpload();
  const { read } = upload;
  const storing = useMutation({
    gcTime: 0,
    async mutationFn({ body, preview }: NonNullable<typeof read>) {
      if (preview.effect === "none") return preview.id;
      const { id, name } = await call("POST /api/postern/certificates", { body });
      // So that a picker knows the id by the time it holds it.
      await fetchFresh(certificatesQuery).catch(() => {});
      refreshQueries();
      toast(`Stored ${name}`);
      return id;
    },
    onSuccess: (id) => onStored(id),
  });
  const isOnlyChosen =
    need !== undefined && read?.preview.effect === "none" && read.preview.status !== "expired";
  const refusal =
    read && ((isOnlyChosen ? undefined : read.preview.refusal) ?? (need && unfitFor(need, read.preview)));
  return (
    <Dialog title="Upload a certificate" size={600} onTop={need !== undefined} onClose={onClose}>
      <UploadFields upload={upload} />
      {read && <Preview preview={{ ...read.preview, refusal }} />}
      {storing.error && <Notice tone="bad">{storing.error.message}</Notice>}
      <DialogActions>
        <Button variant="default" onClick={onClose}>
          Cancel
        </Button>
        <Button
          disabled={!read || refusal !== undefined}
          loading={upload.isReading || storing.isPending}
          onClick={() => read && storing.mutate(read)}
        >
          {isOnlyChosen ? "Use the stored one" : "Store certificate"}
        </Button>
      </DialogActions>
    </Dialog>
  );
}
