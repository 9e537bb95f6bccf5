import { Tabs, Text } from "@mantine/core";
import { valueAt, type ApiSummary } from "@postern/schema";
import { useQuery } from "@tanstack/react-query";
import type { ReactNode } from "react";
import { useApis } from "../access/lookups.ts";
import { documentQuery, infoQuery } from "../api/queries.ts";
import { API_KINDS } from "../designer/api-kinds.ts";
import { INFO } from "../designer/paths.ts";
import { basesOf } from "../designer/relations.ts";
import { asText } from "../draft/documents.ts";
import { CodeBlock } from "../ui/Copy.tsx";
import { Loading, QueryFailure, QueryView } from "../ui/QueryView.tsx";
import { clientConfigs, type Credential, type Target } from "./client-configs.ts";
import { placeholderFor } from "./placeholders.ts";

function Configs({ target, credential }: { target: Target; credential: Credential }): ReactNode {
  const info = useQuery(infoQuery);
  return (
    <QueryView query={info} what="the gateway's address">
      {({ gatewayUrl }) => {
        const configs = clientConfigs(gatewayUrl, target, credential);
        return (
          <Tabs key={target.kind} defaultValue="0">
            <Tabs.List aria-label="Client">
              {configs.map(({ client }, index) => (
                <Tabs.Tab key={client} value={String(index)}>
                  {client}
                </Tabs.Tab>
              ))}
            </Tabs.List>
            {configs.map(({ client, instruction, text }, index) => (
              <Tabs.Panel key={client} value={String(index)}>
                <Text c="dimmed" my="xs">
                  {instruction}
                </Text>
                <CodeBlock text={text} what={`the configuration for ${client}`} />
              </Tabs.Panel>
            ))}
          </Tabs>
        );
      }}
    </QueryView>
  );
}

interface VersionConfigsProps {
  api: ApiSummary;
  base: ApiSummary;
  /** Absent for the base itself. */
  versionName?: string;
  credential: Credential;
}

/** A version is called at the URL of its base, in the way that the base's definition says. */
function VersionConfigs({ api, base, versionName, credential }: VersionConfigsProps): ReactNode {
  const stored = useQuery(documentQuery(`GET ${API_KINDS[base.kind].route}`, base.id));
  if (!stored.data)
    return stored.error ? <QueryFailure query={stored} what="how versions are named" /> : <Loading />;
  const setting = (name: string): string =>
    asText(valueAt(stored.data.document, [...INFO, "versioning", name]));
  const versioning = {
    name: versionName ?? setting("name"),
    location: setting("location"),
    key: setting("key"),
  };
  return (
    <Configs
      target={{ ...api, clientPath: base.clientPath, domain: base.domain, versioning }}
      credential={credential}
    />
  );
}

function ApiConfigs({ target, credential }: { target: ApiSummary; credential: Credential }): ReactNode {
  const [asVersion] = basesOf(target.id, useApis().all);
  if (target.kind === "rest" && target.versions.length > 0)
    return <VersionConfigs api={target} base={target} credential={credential} />;
  if (target.internal && asVersion)
    return <VersionConfigs api={target} {...asVersion} credential={credential} />;
  return <Configs target={target} credential={credential} />;
}

interface ClientConfigsProps {
  target: ApiSummary;
  /** Without it, the configs have a placeholder that fits the API's methods. */
  token?: string | Credential;
}

export function ClientConfigs({ target, token }: ClientConfigsProps): ReactNode {
  const { credential, hint } = placeholderFor(target);
  const given = typeof token === "string" ? { token } : token;
  return (
    <>
      {!given && hint && <Text c="dimmed">{hint}</Text>}
      <ApiConfigs
        target={target}
        credential={given ? { hasCertificate: credential.hasCertificate, ...given } : credential}
      />
    </>
  );
}
