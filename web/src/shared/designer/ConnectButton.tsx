import { Button } from "@mantine/core";
import { useState, type ReactNode } from "react";
import { useApis } from "../access/lookups.ts";
import { ClientConfigs } from "../connect/ClientConfigs.tsx";
import { Dialog } from "../ui/Dialog.tsx";
import { isCallable } from "./relations.ts";

export function ConnectButton({ apiId }: { apiId: string }): ReactNode {
  const apis = useApis();
  const api = apis.find(apiId);
  const [isOpen, setOpen] = useState(false);
  if (!api || !isCallable(api, apis.all)) return null;
  return (
    <>
      <Button variant="default" size="xs" onClick={() => setOpen(true)}>
        Connect a client
      </Button>
      {isOpen && (
        <Dialog title="Connect a client" size={680} onClose={() => setOpen(false)}>
          <ClientConfigs target={api} />
        </Dialog>
      )}
    </>
  );
}
