import { ActionIcon, Divider, Group, Paper, Select, Stack, Text, UnstyledButton } from "@mantine/core";
import { isSet, type AccessRight } from "@postern/schema";
import { useQuery } from "@tanstack/react-query";
import { ChevronDown, ChevronRight, Plus, Trash2 } from "lucide-react";
import { useState, type ReactNode } from "react";
import { apisQuery } from "../api/queries.ts";
import { asObject, isSame } from "../draft/documents.ts";
import { useDraft } from "../draft/draft.ts";
import { AddButton } from "../draft/ListField.tsx";
import { Notice } from "../ui/Notice.tsx";
import { QueryView } from "../ui/QueryView.tsx";
import { Tag } from "../ui/Tag.tsx";
import { restrictionsOf } from "./describe-right.ts";
import { grantOf } from "./grant.ts";
import { QuotaFields, RateFields } from "./LimitFields.tsx";
import { useApis } from "./lookups.ts";
import { McpRights } from "./McpRights.tsx";
import { RestRights } from "./RestRights.tsx";

const RIGHTS = "access_rights";

/** When a right shows a rate and a quota of its own. */
type OwnLimitsMode = "always" | "on request" | "never";

interface RightCardProps {
  apiId: string;
  ownLimits: OwnLimitsMode;
  opensAtFirst: boolean;
}

function RightCard({ apiId, ownLimits, opensAtFirst }: RightCardProps): ReactNode {
  const { get, set } = useDraft();
  const apis = useApis();
  const [isOpen, setOpen] = useState(opensAtFirst);
  const [api, name, path] = [apis.find(apiId), apis.nameOf(apiId), [RIGHTS, apiId]];
  const right: AccessRight = asObject(get(path));
  return (
    <Paper component="fieldset" aria-label={name} miw={0} m={0} p={0} radius={8} bd="1px solid var(--line)">
      <Group gap="xs" px="sm" py={6} wrap="nowrap">
        <UnstyledButton flex={1} miw={0} py={4} aria-expanded={isOpen} onClick={() => setOpen(!isOpen)}>
          <Group component="span" gap={8} wrap="nowrap">
            {isOpen ? <ChevronDown size={15} /> : <ChevronRight size={15} />}
            <Text span fw={600} truncate>
              {name}
            </Text>
            {api && <Tag>{api.kind.toUpperCase()}</Tag>}
            {restrictionsOf(right).length > 0 && <Tag tone="info">Restricted</Tag>}
          </Group>
        </UnstyledButton>
        <ActionIcon
          variant="subtle"
          color="gray"
          aria-label={`Remove ${name}`}
          onClick={() => set(path, undefined)}
        >
          <Trash2 size={15} />
        </ActionIcon>
      </Group>
      {isOpen && (
        <Stack gap="sm" px="sm" pb="sm">
          {!api && <Notice tone="warn">No API has this id, so this grants nothing.</Notice>}
          {api?.keyless && (
            <Notice tone="warn">This API needs no key, so nothing here applies to its callers.</Notice>
          )}
          {api?.authMethods.length === 1 && api.authMethods[0]?.join() === "external" && (
            <Notice tone="warn">
              This API takes another provider's tokens, to which nothing here applies.
            </Notice>
          )}
          {api?.kind === "mcp" && <McpRights path={path} apiId={apiId} />}
          {api?.kind === "rest" && <RestRights path={path} />}
          {ownLimits !== "never" && <OwnLimits apiId={apiId} showsAtFirst={ownLimits === "always"} />}
        </Stack>
      )}
    </Paper>
  );
}

function OwnLimits({ apiId, showsAtFirst }: { apiId: string; showsAtFirst: boolean }): ReactNode {
  const path = [RIGHTS, apiId, "limit"];
  const [isAskedFor, setAskedFor] = useState(isSet(useDraft().get(path)));
  if (!showsAtFirst && !isAskedFor)
    return <AddButton noun="limits for this API" onClick={() => setAskedFor(true)} />;
  return (
    <Stack component="fieldset" className="bare-fieldset" aria-label="Limits for this API" gap="sm">
      <Divider
        label="Limits for this API, in place of the general ones"
        labelPosition="left"
        color="var(--line)"
      />
      <RateFields path={path} />
      <QuotaFields path={path} />
    </Stack>
  );
}

const MAX_OPEN_AT_FIRST = 2;

/** Edits the `access_rights` of a key or a policy. */
export function AccessEditor({ ownLimits }: { ownLimits: OwnLimitsMode }): ReactNode {
  const { get, set, errors } = useDraft();
  const apis = useQuery(apisQuery);
  const granted = Object.keys(asObject(get([RIGHTS])));
  const [search, setSearch] = useState("");
  const [lastAdded, setLastAdded] = useState<string>();
  return (
    <QueryView query={apis} what="the APIs">
      {(all) => (
        <>
          {granted.map((apiId) => (
            <RightCard
              key={apiId}
              apiId={apiId}
              ownLimits={ownLimits}
              opensAtFirst={granted.length <= MAX_OPEN_AT_FIRST || apiId === lastAdded}
            />
          ))}
          <Select
            aria-label="Add an API"
            placeholder="Add an API"
            leftSection={<Plus size={14} />}
            maw={340}
            searchable
            limit={100}
            nothingFoundMessage={all.length === 0 ? "Add an MCP proxy first" : "No other API matches"}
            data={all
              .filter(({ id }) => !granted.includes(id))
              .map(({ id, name }) => ({ value: id, label: name }))}
            value={null}
            searchValue={search}
            onSearchChange={setSearch}
            error={errors.find(({ path }) => isSame(path, [RIGHTS]))?.message}
            onChange={(id, option) => {
              if (!id || !option) return;
              setLastAdded(id);
              set([RIGHTS, id], grantOf({ id, name: option.label }));
            }}
          />
        </>
      )}
    </QueryView>
  );
}
