import { Drawer, Group, Stack, Text } from "@mantine/core";
import type { LoggedRequest } from "@postern/bff/contract";
import { responseFlag } from "@postern/schema";
import { useQuery } from "@tanstack/react-query";
import { Link } from "@tanstack/react-router";
import type { ReactNode } from "react";
import { useApis } from "../../../shared/access/lookups.ts";
import { carriedRange, requestsLink, settingsLink } from "../../../shared/activity/links.ts";
import { hasStatus } from "../../../shared/api/client.ts";
import { routeQuery } from "../../../shared/api/queries.ts";
import { capitalised, formatLatency } from "../../../shared/format.ts";
import { OUTCOME_STYLES } from "../../../shared/mcp/outcomes.ts";
import { ButtonLink } from "../../../shared/ui/ButtonLink.tsx";
import { CopyButton } from "../../../shared/ui/Copy.tsx";
import { useReturnFocus } from "../../../shared/ui/Dialog.tsx";
import { Facts } from "../../../shared/ui/Facts.tsx";
import { Notice } from "../../../shared/ui/Notice.tsx";
import { QueryView } from "../../../shared/ui/QueryView.tsx";
import { useUrlState, type UrlState } from "../../../shared/url-state.ts";
import { flagLabel, keyLabel } from "../names.ts";
import { askedOf, ResultTag } from "./RequestTable.tsx";

const exactly = new Intl.DateTimeFormat(undefined, {
  year: "numeric",
  month: "short",
  day: "numeric",
  hour: "2-digit",
  minute: "2-digit",
  second: "2-digit",
  fractionalSecondDigits: 3,
  timeZoneName: "short",
});

const MEANINGS = {
  refused: "The gateway said no.",
  upstream_error: "The upstream failed, or answered with an error.",
  tool_error: "The tool ran, and reported an error in its result.",
  aborted: "The client left before it had its answer.",
};

const code = (text: string | number): ReactNode => (text ? <code>{text}</code> : undefined);

function Cause({ request: { outcome, flag, reason } }: { request: LoggedRequest }): ReactNode {
  if (outcome === "ok") return null;
  return (
    <Notice
      tone={OUTCOME_STYLES[outcome].tone}
      title={flag ? flagLabel(flag) : OUTCOME_STYLES[outcome].label}
    >
      <div>{responseFlag(flag)?.meaning ?? MEANINGS[outcome]}</div>
      {reason}
    </Notice>
  );
}

function Similar({ request }: { request: LoggedRequest }): ReactNode {
  const [url] = useUrlState();
  const {
    apiId: api,
    keySubject,
    clientIp,
    primitiveType: type,
    primitiveName: name,
    method,
    endpoint,
  } = request;
  const filters: [string, UrlState | ""][] = [
    [`Same ${type}`, name && { api, type, name }],
    ["Same endpoint", endpoint && { api, method, endpoint }],
    ["Same key", keySubject && { key: keySubject }],
    ["Same address", clientIp && { ip: clientIp }],
  ];
  return (
    <Group gap="xs">
      {filters.map(
        ([label, filter]) =>
          filter && (
            <ButtonLink
              key={label}
              variant="default"
              size="xs"
              {...requestsLink({ ...carriedRange(url), ...filter })}
            >
              {label}
            </ButtonLink>
          ),
      )}
    </Group>
  );
}

function Detail({ request }: { request: LoggedRequest }): ReactNode {
  const { find, nameOf } = useApis();
  const { apiId, kind, keySubject, totalMs, upstreamMs, traceId } = request;
  // Try it stands in for a key that does not exist.
  const hasKeyPage = keySubject !== "" && !keySubject.startsWith("try-it");
  const split = `${formatLatency(Math.max(0, totalMs - upstreamMs))} in the gateway, ${formatLatency(upstreamMs)} upstream`;
  return (
    <>
      <Cause request={request} />
      <Facts
        items={{
          Time: exactly.format(request.time),
          Result: <ResultTag request={request} />,
          Took: `${formatLatency(totalMs)}: ${upstreamMs > 0 ? split : "all in the gateway"}`,
          [kind === "mcp" ? "Proxy" : "API"]: find(apiId) ? (
            <Link {...settingsLink(apiId, kind)}>{nameOf(apiId)}</Link>
          ) : (
            nameOf(apiId)
          ),
          Request: code(`${request.method} ${request.path}`),
          Endpoint: code(request.endpoint),
          "MCP method": code(request.mcpMethod),
          [capitalised(request.primitiveType || "primitive")]: code(request.primitiveName),
          "JSON-RPC error": code(request.mcpErrorCode),
          Upstream: code(request.upstream),
          "Upstream status": code(request.upstreamStatus),
          Key: hasKeyPage ? (
            <Link to="/keys" search={{ q: keySubject }}>
              {keyLabel(request)}
            </Link>
          ) : (
            keyLabel(request)
          ),
          "OAuth client": code(request.oauthClientId),
          Address: code(request.clientIp),
          "User agent": request.userAgent,
          Tags: request.tags.join(", "),
          Trace: traceId && (
            <Group gap={4} my={-4} wrap="nowrap">
              <code>{traceId}</code>
              <CopyButton text={traceId} what="the trace id" />
            </Group>
          ),
        }}
      />
      <Similar request={request} />
    </>
  );
}

export function RequestDrawer({ id, onClose }: { id: string; onClose: () => void }): ReactNode {
  useReturnFocus();
  const query = useQuery({ ...routeQuery("GET /api/postern/requests/:id", { id }), staleTime: Infinity });
  return (
    <Drawer.Root opened position="right" size={520} padding="lg" onClose={onClose}>
      <Drawer.Overlay backgroundOpacity={0.25} />
      <Drawer.Content>
        <Drawer.Header role="none">
          <Drawer.Title>{query.data ? askedOf(query.data).join(" ") : "Request"}</Drawer.Title>
          <Drawer.CloseButton aria-label="Close" />
        </Drawer.Header>
        <Drawer.Body>
          <Stack>
            {hasStatus(query.error, 404) ? (
              <Text c="dimmed">This request is not in the log. Old ones are removed to keep it small.</Text>
            ) : (
              <QueryView query={query} what="the request">
                {(request) => <Detail request={request} />}
              </QueryView>
            )}
          </Stack>
        </Drawer.Body>
      </Drawer.Content>
    </Drawer.Root>
  );
}
