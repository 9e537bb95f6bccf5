import { Textarea } from "@mantine/core";
import { POSTERN } from "@postern/schema";
import { useQuery } from "@tanstack/react-query";
import type { ReactNode } from "react";
import { clusterQuery } from "../../api/queries.ts";
import { asText } from "../../draft/documents.ts";
import { useDraft } from "../../draft/draft.ts";
import {
  FeatureField,
  FieldRow,
  NumberField,
  SwitchField,
  TagsField,
  TextField,
} from "../../draft/fields.tsx";
import { useField } from "../../draft/use-field.ts";
import { MiddlewareField } from "../middleware/MiddlewareField.tsx";
import { GLOBAL, INFO, SERVER, UPSTREAM } from "../paths.ts";
import type { Section } from "./SectionList.tsx";

const TYPE_AND_ENTER = "Type, then Enter";

/** An imported description has paragraphs, which a field of one line would join. */
function DescriptionField(): ReactNode {
  const { value, saved, set, error } = useField(["info", "description"]);
  return (
    <Textarea
      label="Description"
      rows={asText(saved).includes("\n") ? 5 : 2}
      resize="vertical"
      error={error}
      value={asText(value)}
      onChange={({ currentTarget }) => set(currentTarget.value || (saved === "" ? "" : undefined))}
    />
  );
}

function GeneralFields(): ReactNode {
  const nodes = useQuery(clusterQuery).data?.nodes ?? [];
  return (
    <>
      <FieldRow>
        <TextField path={[...INFO, "name"]} label="Name" />
        <TextField
          path={[...SERVER, "listenPath", "value"]}
          label="Listen path"
          description="Changing it changes the URL that clients use."
          mono
        />
      </FieldRow>
      <DescriptionField />
      <SwitchField
        path={[...INFO, "state", "active"]}
        label="Active"
        description="While this is off, the definition is kept but not served."
      />
      <FeatureField
        path={[...SERVER, "gatewayTags"]}
        label="Assign to gateways"
        description="A segmented gateway serves this only if it has one of these tags. Other gateways serve everything."
      >
        <TagsField
          path={[...SERVER, "gatewayTags", "tags"]}
          label="Gateway tags"
          placeholder="Pick a tag, or type one"
          data={[...new Set(nodes.flatMap(({ tags }) => tags))]}
        />
      </FeatureField>
    </>
  );
}

export function SharedRateLimitField(): ReactNode {
  return (
    <MiddlewareField
      kind="rateLimit"
      path={[...UPSTREAM, "rateLimit"]}
      label="Shared rate limit"
      description="One ceiling for all callers together, which protects the upstream."
    />
  );
}

export function RequestLimitFields(): ReactNode {
  return (
    <>
      <MiddlewareField
        kind="rateLimit"
        path={[POSTERN, "clientIpRateLimit"]}
        label="Rate limit by client IP"
        description="Counted for each address, before its key is looked at."
      />
      <MiddlewareField kind="requestSizeLimit" path={[...GLOBAL, "requestSizeLimit"]} />
    </>
  );
}

function LimitFields(): ReactNode {
  return (
    <>
      <SharedRateLimitField />
      <RequestLimitFields />
    </>
  );
}

function CorsFields(): ReactNode {
  const path = [...GLOBAL, "cors"];
  return (
    <FeatureField
      path={path}
      label="Answer cross-origin requests"
      description="Lets pages of other origins read the replies."
    >
      <TagsField
        path={[...path, "allowedOrigins"]}
        label="CORS origins"
        placeholder="https://*.example.com"
        description="With none, every origin may."
      />
      <TagsField
        path={[...path, "allowedMethods"]}
        label="Methods"
        placeholder="The usual ones"
        data={["GET", "POST", "PUT", "PATCH", "DELETE", "HEAD"]}
      />
      <FieldRow>
        <TagsField
          path={[...path, "allowedHeaders"]}
          label="Headers that pages may send"
          placeholder={TYPE_AND_ENTER}
        />
        <TagsField
          path={[...path, "exposedHeaders"]}
          label="Headers that pages may read"
          placeholder={TYPE_AND_ENTER}
        />
      </FieldRow>
      <NumberField path={[...path, "maxAge"]} label="Seconds to cache a preflight" maw={280} />
      <SwitchField path={[...path, "allowCredentials"]} label="Allow cookies and other credentials" />
      <SwitchField path={[...path, "optionsPassthrough"]} label="Let the upstream answer preflights" />
    </FeatureField>
  );
}

function HeaderFields(): ReactNode {
  const olderSetting = useDraft().get([...SERVER, "contextVariables", "enabled"]);
  return (
    <>
      <MiddlewareField
        kind="transformRequestHeaders"
        path={[...GLOBAL, "transformRequestHeaders"]}
        description="Set or remove headers on the way to the upstream, such as its own credential."
      />
      <MiddlewareField kind="transformResponseHeaders" path={[...GLOBAL, "transformResponseHeaders"]} />
      <FeatureField
        path={[...GLOBAL, "contextVariables"]}
        label="Context variables"
        description="Lets header values use $tyk_context.request_id, $tyk_context.remote_addr and their kin."
        whenAbsent={olderSetting === true}
      />
    </>
  );
}

function TrafficLogFields(): ReactNode {
  return (
    <>
      <FeatureField
        path={[...GLOBAL, "trafficLogs"]}
        label="Record traffic"
        description="Activity is drawn from these records. They hold no bodies."
        whenAbsent
      >
        <TagHeadersField />
      </FeatureField>
      <FeatureField
        path={[...SERVER, "detailedTracing"]}
        label="Trace each step"
        description="Adds a span for every step of a request. Needs opentelemetry in the gateway's settings."
      />
    </>
  );
}

function TagHeadersField(): ReactNode {
  const { get, set } = useDraft();
  const enabled = [...GLOBAL, "trafficLogs", "enabled"];
  return (
    <TagsField
      path={[...GLOBAL, "trafficLogs", "tagHeaders"]}
      label="Headers to record as tags"
      placeholder={TYPE_AND_ENTER}
      // Logs are on without a block, but a block must say so.
      onSet={() => get(enabled) === undefined && set(enabled, true)}
    />
  );
}

export const GENERAL_SECTION: Section = { title: "General", Fields: GeneralFields };
export const LIMITS_SECTION: Section = {
  title: "Limits",
  description: "Limits for one caller belong on its key or policy.",
  Fields: LimitFields,
};
export const CORS_SECTION: Section = { title: "CORS", Fields: CorsFields };
export const HEADERS_SECTION: Section = { title: "Headers", Fields: HeaderFields };
export const TRAFFIC_LOGS_SECTION: Section = { title: "Traffic logs", Fields: TrafficLogFields };
