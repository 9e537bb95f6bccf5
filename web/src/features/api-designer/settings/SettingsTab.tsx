import { POSTERN } from "@postern/schema";
import type { ReactNode } from "react";
import { GLOBAL, INFO, SERVER } from "../../../shared/designer/paths.ts";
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
  RequestLimitFields,
  SharedRateLimitField,
  TRAFFIC_LOGS_SECTION,
} from "../../../shared/designer/settings/sections.tsx";
import { FeatureField, SwitchField, TagsField, TextField } from "../../../shared/draft/fields.tsx";
import { eventHandlersSection } from "../../../shared/webhooks/section.tsx";
import { CacheFields } from "./CacheFields.tsx";
import { ErrorOverrideFields } from "./ErrorOverrideFields.tsx";
import { TargetFields } from "./TargetFields.tsx";

function RoutingFields(): ReactNode {
  return (
    <>
      <SwitchField
        path={[...SERVER, "listenPath", "strip"]}
        label="Strip the listen path"
        description="The upstream gets only what follows it."
      />
      <SwitchField
        path={[...INFO, "state", "internal"]}
        label="Internal"
        description="It has no URL of its own, and is reached only as a version or from another API."
      />
      <FeatureField
        path={[...SERVER, "batchProcessing"]}
        label="Batch requests"
        description="Take several requests at once, at tyk/batch/ under the listen path."
      />
    </>
  );
}

function PathFields(): ReactNode {
  const cleanup = [POSTERN, "headerCleanup"];
  return (
    <>
      <FeatureField
        path={[...GLOBAL, "ignoreCase"]}
        label="Ignore case"
        description="Match every endpoint's path in any case."
      />
      <FeatureField
        path={cleanup}
        label="Clean up Location and Link"
        description="Turn the upstream's links to itself into links through the gateway."
      >
        <TagsField
          path={[...cleanup, "headers"]}
          label="Headers to clean up"
          placeholder="Location, Content-Location and Link"
        />
        <TextField
          path={[...cleanup, "targetHost"]}
          label="Point them at"
          placeholder="The gateway's public URL"
          mono
          optional
        />
      </FeatureField>
    </>
  );
}

const SECTIONS: Section[] = [
  { ...GENERAL_SECTION, opensGroup: "Server" },
  { title: "Routing", Fields: RoutingFields },
  REACHABILITY_SECTION,
  ...authenticationSections("rest"),
  CLIENT_CERTIFICATES_SECTION,
  { title: "Target", Fields: TargetFields, opensGroup: "Upstream" },
  UPSTREAM_AUTH_SECTION,
  UPSTREAM_TLS_SECTION,
  { title: "Rate limit", Fields: SharedRateLimitField },
  UPTIME_SECTION,
  DISCOVERY_SECTION,
  { ...CORS_SECTION, opensGroup: "Middleware" },
  HEADERS_SECTION,
  { title: "Paths and links", Fields: PathFields },
  { title: "Cache", Fields: CacheFields },
  { ...LIMITS_SECTION, Fields: RequestLimitFields },
  { title: "Error overrides", Fields: ErrorOverrideFields },
  { ...TRAFFIC_LOGS_SECTION, opensGroup: "Monitoring" },
  eventHandlersSection("rest"),
];

export function SettingsTab(): ReactNode {
  return <SectionList sections={SECTIONS} />;
}
