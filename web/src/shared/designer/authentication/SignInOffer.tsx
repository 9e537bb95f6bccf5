import { Button } from "@mantine/core";
import { resourceMetadataOf } from "@postern/schema";
import type { ReactNode } from "react";
import { ifValid } from "../../draft/documents.ts";
import { Notice } from "../../ui/Notice.tsx";
import { withAuthorizationServer } from "../protected-resource/edits.ts";
import { useDefinition } from "./use-definition.ts";

/** What follows a look-up. MCP clients can find their way to the issuer, if the proxy names it. */
export function SignInOffer({ issuer, isOffered }: { issuer: string; isOffered: boolean }): ReactNode {
  const { definition, replace } = useDefinition();
  const isOn = ifValid(() => resourceMetadataOf(definition, "mcp"))?.authorizationServers.includes(issuer);
  const offer = isOffered && !isOn && (
    <Button variant="default" size="xs" onClick={() => replace(withAuthorizationServer(definition, issuer))}>
      Let clients sign in there
    </Button>
  );
  return (
    <output>
      <Notice tone="good" action={offer}>
        The issuer was found.{isOn && " Clients are sent there to sign in."}
      </Notice>
    </output>
  );
}
