import { Button, SegmentedControl, Text } from "@mantine/core";
import type { CertificateDetail, CertificateReplacement } from "@postern/schema";
import { useMutation, useQuery } from "@tanstack/react-query";
import { useNavigate } from "@tanstack/react-router";
import { useState, type ReactNode } from "react";
import { call } from "../../shared/api/client.ts";
import { refreshQueries, routeQuery } from "../../shared/api/queries.ts";
import { CertificatePicker } from "../../shared/certificates/CertificatePicker.tsx";
import { usesText } from "../../shared/certificates/describe.ts";
import { Preview, Warnings } from "../../shared/certificates/Preview.tsx";
import { UploadFields } from "../../shared/certificates/UploadFields.tsx";
import { useUpload } from "../../shared/certificates/use-upload.ts";
import { Dialog, DialogActions } from "../../shared/ui/Dialog.tsx";
import { Notice } from "../../shared/ui/Notice.tsx";
import { toast } from "../../shared/ui/Toasts.tsx";

const REPLACE = "POST /api/postern/certificates/:id/replace";
const SOURCES = [
  { value: "upload", label: "Upload" },
  { value: "stored", label: "Already stored" },
];

export function ReplaceDialog({
  certificate,
  onClose,
}: {
  certificate: CertificateDetail;
  onClose: () => void;
}): ReactNode {
  const { id, name, uses } = certificate;
  const navigate = useNavigate();
  const [source, setSource] = useState("upload");
  const [chosen, setChosen] = useState<string>();
  const upload = useUpload(id);
  const check = useQuery({
    ...routeQuery(REPLACE, { id, body: { id: chosen, dryRun: true } }),
    enabled: chosen !== undefined,
    gcTime: 0,
  });
  const replacing = useMutation({
    gcTime: 0,
    mutationFn: (body: CertificateReplacement) => call(REPLACE, { id, body }),
    async onSuccess({ id: successor, moved }) {
      onClose();
      await navigate({ to: "/certificates/$id", params: { id: successor } });
      toast(`Moved ${usesText(moved) || "nothing"} to the new certificate`);
    },
    onSettled: refreshQueries,
  });
  const isUpload = source === "upload";
  const { read } = upload;
  const body = isUpload
    ? read && !read.preview.refusal && { upload: read.body }
    : check.isSuccess && { id: chosen };
  return (
    <Dialog title={`Replace ${name}`} size={600} onClose={onClose}>
      <Text>This moves {usesText(uses)} to the new certificate at once. The old one stays in the store.</Text>
      <SegmentedControl aria-label="The new certificate" data={SOURCES} value={source} onChange={setSource} />
      {isUpload ? (
        <>
          <UploadFields upload={upload} />
          {read && <Preview preview={read.preview} />}
        </>
      ) : (
        <>
          <CertificatePicker
            label="New certificate"
            need="any"
            replaces={id}
            error={check.error?.message}
            value={chosen}
            onChange={setChosen}
          />
          <Warnings warnings={check.data?.warnings ?? []} />
        </>
      )}
      {replacing.error && <Notice tone="bad">{replacing.error.message}</Notice>}
      <DialogActions>
        <Button variant="default" onClick={onClose}>
          Cancel
        </Button>
        <Button
          disabled={!body}
          loading={replacing.isPending || (isUpload ? upload.isReading : check.isLoading)}
          onClick={() => body && replacing.mutate(body)}
        >
          Replace everywhere
        </Button>
      </DialogActions>
    </Dialog>
  );
}
