import { Button, Group, TextInput } from "@mantine/core";
import { mcpEndpointPaths, POSTERN, type Definition, type JsonObject } from "@postern/schema";
import { useMutation } from "@tanstack/react-query";
import { useParams } from "@tanstack/react-router";
import type { ReactNode } from "react";
import { call } from "../../../shared/api/client.ts";
import { CLIENT_CERTIFICATES_SECTION, UPSTREAM_TLS_SECTION } from "../../../shared/certificates/sections.tsx";
import { authenticationSections } from "../../../shared/designer/authentication/sections.tsx";
import { DISCOVERY_SECTION, UPTIME_SECTION } from "../../../shared/designer/settings/hosts.tsx";
import { REACHABILITY_SECTION } from "../../../shared/designer/settings/reachability.tsx";
import { UPSTREAM_AUTH_SECTION } from "../../../shared/designer/upstream-auth/section.tsx";
import { SectionList, type Section } from "../../../shared/designer/settings/SectionList.tsx";
import {
  CORS_SECTION,
  GENERAL_SECTION,
  HEADERS_SECTION,
  LIMITS_SECTION,
  TRAFFIC_LOGS_SECTION,
} from "../../../shared/designer/settings/sections.tsx";
import { UpstreamFields } from "../../../shared/designer/settings/UpstreamFields.tsx";
import { useDraft } from "../../../shared/draft/draft.ts";
import { SwitchField, TagsField } from "../../../shared/draft/fields.tsx";
import { useField, useTypedText } from "../../../shared/draft/use-field.ts";
import { DiscoverySummary } from "../../../shared/mcp/DiscoverySummary.tsx";
import { Notice } from "../../../shared/ui/Notice.tsx";
import { eventHandlersSection } from "../../../shared/webhooks/section.tsx";
import { serverUrlOf, URL_PATH, withServerUrl } from "./server-url.ts";

function ServerFields(): ReactNode {
  const { id: apiId } = useParams({ from: "/proxies/$id" });
  const { value, replace, isValid } = useDraft();
  const definition = value as Definition;
  const url = useTypedText(serverUrlOf(definition), (text) =>
    replace(withServerUrl(definition, text.trim())),
  );
  const { error } = useField(URL_PATH);
  const checking = useMutation({
    mutationFn: (draft: JsonObject) => call("POST /api/postern/discover", { body: { apiId, draft } }),
  });
  const { data: discovery, error: failure } = checking.variables === value ? checking : {};
  return (
    <>
      <Group align="flex-start" gap="xs" wrap="nowrap">
        <TextInput
          label="Server URL"
          className="mono-input"
          flex={1}
          autoComplete="off"
          error={error ?? (discovery?.healthy === false && discovery.problem)}
          {...url}
        />
        <Button
          variant="default"
          mt={24}
          disabled={!isValid}
          loading={checking.isPending}
          onClick={() => checking.mutate(value)}
        >
          Check
        </Button>
      </Group>
      {discovery?.healthy && <DiscoverySummary discovery={discovery} />}
      {failure && <Notice tone="bad">{failure.message}</Notice>}
      <UpstreamFields
        instancesHint={`Calls go to these in place of the server URL, and a session stays on the one that opened it. Leave ${mcpEndpointPaths(definition)[0]} off the end of each.`}
      />
    </>
  );
}

function ProtocolFields(): ReactNode {
  const path = [POSTERN, "mcp"];
  return (
    <>
      <SwitchField
        path={[...path, "bindSessions"]}
        label="Bind sessions to their key"
        description="A session works only for the caller who opened it."
        whenAbsent
      />
      <SwitchField
        path={[...path, "validateArguments"]}
        label="Check tool arguments"
        description="Refuse a call whose arguments do not fit the tool's input schema."
      />
      <TagsField
        path={[...path, "allowedOrigins"]}
        label="Allowed origins"
        placeholder="https://app.example.com"
        description="Web pages that may call this proxy, besides those on loopback and those that CORS names."
      />
    </>
  );
}

const SECTIONS: Section[] = [
  { ...GENERAL_SECTION, opensGroup: "Proxy" },
  REACHABILITY_SECTION,
  { title: "Protocol", Fields: ProtocolFields },
  ...authenticationSections("mcp"),
  CLIENT_CERTIFICATES_SECTION,
  { title: "Upstream", Fields: ServerFields, opensGroup: "Server" },
  UPSTREAM_AUTH_SECTION,
  UPSTREAM_TLS_SECTION,
  UPTIME_SECTION,
  DISCOVERY_SECTION,
  { ...LIMITS_SECTION, opensGroup: "Middleware" },
  CORS_SECTION,
  HEADERS_SECTION,
  { ...TRAFFIC_LOGS_SECTION, opensGroup: "Monitoring" },
  eventHandlersSection("mcp"),
];

export function SettingsTab(): ReactNode {
  return <SectionList sections={SECTIONS} />;
}
