import { Button, NativeSelect, Text } from "@mantine/core";
import { useInputState } from "@mantine/hooks";
import type { IssuedKey, KeyDetail, MethodKind } from "@postern/schema";
import { useMutation } from "@tanstack/react-query";
import { useNavigate } from "@tanstack/react-router";
import { Pause, Play, RefreshCw } from "lucide-react";
import { useState, type ReactNode } from "react";
import { keyName } from "../../shared/access/lookups.ts";
import { call } from "../../shared/api/client.ts";
import { queryClient, refreshQueries } from "../../shared/api/queries.ts";
import { formatDuration } from "../../shared/format.ts";
import { ConfirmDialog } from "../../shared/ui/Dialog.tsx";
import { toast, toastError } from "../../shared/ui/Toasts.tsx";
import { amendKey, keyQuery, rememberKey } from "./queries.ts";

const OVERLAPS = [0, 300, 3600, 86_400, 604_800].map((seconds) => ({
  value: String(seconds),
  label: seconds === 0 ? "Stops working at once" : `Keeps working for ${formatDuration(seconds)}`,
}));

/** A user's name and a certificate are not ours to make up, and an OAuth client renews its own tokens. */
const ROTATABLE: MethodKind[] = ["token", "hmac", "jwt"];

interface KeyActionsProps {
  detail: KeyDetail;
  onRotated: (issued: IssuedKey) => void;
}

function RotateDialog({ detail, onRotated, onClose }: KeyActionsProps & { onClose: () => void }): ReactNode {
  const navigate = useNavigate();
  const isToken = detail.kinds.includes("token");
  const noun = isToken ? "token" : "key id";
  const [overlap, setOverlap] = useInputState("3600");
  const rotation = useMutation({
    mutationFn: () =>
      call("POST /api/postern/keys/:id/rotate", { id: detail.id, body: { overlapSeconds: Number(overlap) } }),
    async onSuccess(issued) {
      onClose();
      onRotated(issued);
      // A key's id is the hash of its token, so the page moves too.
      rememberKey(issued.key);
      await navigate({ to: "/keys/$id", params: { id: issued.key.id }, replace: true, ignoreBlocker: true });
    },
    gcTime: 0,
  });
  return (
    <ConfirmDialog
      title={`Rotate ${keyName(detail)}?`}
      confirmLabel="Rotate key"
      progress={rotation}
      onConfirm={() => rotation.mutate()}
      onClose={onClose}
    >
      <Text>
        The key gets a new {noun}. Its {isToken ? "" : "secret, "}rights, quota and history stay.
      </Text>
      <NativeSelect label={`The old ${noun}`} data={OVERLAPS} value={overlap} onChange={setOverlap} />
    </ConfirmDialog>
  );
}

function RevokeDialog({ detail, onClose }: { detail: KeyDetail; onClose: () => void }): ReactNode {
  const navigate = useNavigate();
  const revocation = useMutation({
    mutationFn: () => call("DELETE /api/postern/keys/:id", { id: detail.id }),
    async onSuccess() {
      await navigate({ to: "/keys", ignoreBlocker: true });
      queryClient.removeQueries({ queryKey: keyQuery(detail.id).queryKey });
      toast(`Revoked ${keyName(detail)}`);
      refreshQueries();
    },
  });
  return (
    <ConfirmDialog
      title={`Revoke ${keyName(detail)}?`}
      confirmLabel="Revoke key"
      destructive
      progress={revocation}
      onConfirm={() => revocation.mutate()}
      onClose={onClose}
    >
      Its next request is refused and its open streams are closed, on every gateway. This cannot be undone: to
      stop it only for a while, suspend it.
    </ConfirmDialog>
  );
}

export function KeyActions({ detail, onRotated }: KeyActionsProps): ReactNode {
  const [dialog, setDialog] = useState<"rotate" | "revoke">();
  const close = (): void => setDialog(undefined);
  const isSuspended = detail.status === "suspended";
  const suspension = useMutation({
    mutationFn: (suspended: boolean) => amendKey(detail.id, { suspended }),
    onSuccess: (_result, suspended) =>
      toast(suspended ? "The key is suspended" : "The key is no longer suspended"),
    onError: toastError,
  });
  return (
    <>
      <Button
        variant="default"
        leftSection={isSuspended ? <Play size={14} /> : <Pause size={14} />}
        loading={suspension.isPending}
        onClick={() => suspension.mutate(!isSuspended)}
      >
        {isSuspended ? "Resume" : "Suspend"}
      </Button>
      {detail.kinds.every((kind) => ROTATABLE.includes(kind)) && (
        <Button variant="default" leftSection={<RefreshCw size={14} />} onClick={() => setDialog("rotate")}>
          Rotate
        </Button>
      )}
      <Button variant="default" c="var(--bad)" onClick={() => setDialog("revoke")}>
        Revoke
      </Button>
      {dialog === "rotate" && <RotateDialog detail={detail} onRotated={onRotated} onClose={close} />}
      {dialog === "revoke" && <RevokeDialog detail={detail} onClose={close} />}
    </>
  );
}
