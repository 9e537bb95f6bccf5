import { Text } from "@mantine/core";
import { methodsInUse, type ApiSummary, type AuthMethod, type Definition } from "@postern/schema";
import { useQuery } from "@tanstack/react-query";
import type { ReactNode } from "react";
import { documentQuery, infoQuery } from "../../../shared/api/queries.ts";
import { clientUrl } from "../../../shared/connect/client-configs.ts";
import { ClientConfigs } from "../../../shared/connect/ClientConfigs.tsx";
import { API_KINDS } from "../../../shared/designer/api-kinds.ts";
import { CodeBlock } from "../../../shared/ui/Copy.tsx";
import { QueryView } from "../../../shared/ui/QueryView.tsx";
import { CREDENTIALS, type Credential } from "./credential.ts";
import { basicHeader, certificateExample, jwtExample, signatureExample, type Call } from "./examples.ts";

/** What the holder of a new key is given. */
export interface Handover {
  credential: Credential;
  /** The token, the key's id or the user's name. */
  name: string;
  /** Absent where the holder has it already. */
  secret?: string;
}

const WITH_PRIVATE_KEY = "Run this in a terminal, beside the caller's private key.";

function exampleOf(
  { credential, name, secret }: Handover,
  call: Call,
  method: AuthMethod,
): [string, string?] {
  if (credential === "certificate")
    return ["Run this in a terminal, beside the certificate and its private key.", certificateExample(call)];
  if (credential === "rsa") return [WITH_PRIVATE_KEY, signatureExample(call, method, name)];
  if (credential === "hmac")
    return [
      "Run this in a terminal. Each request is signed anew, with its own method and path.",
      signatureExample(call, method, name, secret ?? "YOUR_SECRET"),
    ];
  const script = jwtExample(call, method, name, secret ?? "YOUR_SECRET");
  return [
    `The caller signs its own JWTs, with the key id as kid.${script ? " This makes one, and sends it." : ""}`,
    script,
  ];
}

function MethodUsage({ target, handover, method }: UsageProps & { method: AuthMethod }): ReactNode {
  const info = useQuery(infoQuery);
  if (handover.credential === "basic") {
    const header = basicHeader(method, handover.name, handover.secret ?? "");
    return <ClientConfigs target={target} token={{ header }} />;
  }
  return (
    <QueryView query={info} what="the gateway's address">
      {({ gatewayUrl }) => {
        const [instruction, script] = exampleOf(
          handover,
          { url: clientUrl(gatewayUrl, target), kind: target.kind },
          method,
        );
        return (
          <>
            <Text c="dimmed" my="xs">
              {instruction}
            </Text>
            {script && <CodeBlock text={script} what="the example" />}
          </>
        );
      }}
    </QueryView>
  );
}

interface UsageProps {
  target: ApiSummary;
  handover: Handover;
}

/** Where such a credential goes, and how it is signed, only the definition tells. */
function UsageByDefinition(props: UsageProps): ReactNode {
  const { target, handover } = props;
  const stored = useQuery(documentQuery(`GET ${API_KINDS[target.kind].route}`, target.id));
  return (
    <QueryView query={stored} what="how the API is called">
      {({ document }) => {
        const method = methodsInUse(document as Definition).find(
          ({ kind, settings: { source, jwksURIs } }) =>
            kind === CREDENTIALS[handover.credential].method && !source && !jwksURIs?.length,
        );
        return method && <MethodUsage {...props} method={method} />;
      }}
    </QueryView>
  );
}

export function Usage(props: UsageProps): ReactNode {
  const { target, handover } = props;
  return handover.credential === "token" ? (
    <ClientConfigs target={target} token={handover.name} />
  ) : (
    <UsageByDefinition {...props} />
  );
}
