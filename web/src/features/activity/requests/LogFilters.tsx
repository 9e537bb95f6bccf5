import { Button, Group, SimpleGrid } from "@mantine/core";
import type { RequestFilter } from "@postern/bff/contract";
import { OUTCOMES, RESPONSE_FLAGS } from "@postern/schema";
import type { ReactNode } from "react";
import { rangeQueryOf } from "../../../shared/activity/range.ts";
import { useChoices } from "../../../shared/activity/use-figures.ts";
import { capitalised, formatLatency } from "../../../shared/format.ts";
import { CATEGORY_TITLES } from "../../../shared/mcp/categories.ts";
import { OUTCOME_STYLES } from "../../../shared/mcp/outcomes.ts";
import { FilterSelect } from "../../../shared/ui/FilterSelect.tsx";
import { SearchInput } from "../../../shared/ui/SearchInput.tsx";
import { useUrlState } from "../../../shared/url-state.ts";
import { ApiFilter, FilterChip, KeyFilter } from "../filters.tsx";
import { ANY_ERROR } from "../mcp/errors.ts";
import { endpointLabel, flagLabel } from "../names.ts";
import { FILTER_NAMES } from "./filter.ts";

const COMMON_STATUSES = [
  200, 201, 202, 204, 304, 400, 401, 403, 404, 409, 413, 422, 429, 499, 500, 502, 503, 504,
];

const LISTS = [
  {
    name: "outcome",
    label: "Outcome",
    placeholder: "Any outcome",
    options: [
      { value: ANY_ERROR.outcome, label: "Any error" },
      ...OUTCOMES.map((value) => ({ value, label: OUTCOME_STYLES[value].label })),
    ],
  },
  {
    name: "status",
    label: "Status",
    placeholder: "Any status",
    options: [
      { value: "1xx,2xx,3xx", label: "Below 400" },
      { value: "4xx,5xx", label: "4xx and 5xx" },
      ...["2xx", "3xx", "4xx", "5xx", ...COMMON_STATUSES.map(String)].map((value) => ({
        value,
        label: value,
      })),
    ],
  },
  {
    name: "flag",
    label: "Response flag",
    placeholder: "Any flag",
    options: Object.keys(RESPONSE_FLAGS).map((value) => ({ value, label: flagLabel(value) })),
  },
  {
    name: "slower",
    label: "Duration",
    placeholder: "Any duration",
    options: [50, 100, 250, 500, 1000, 2500, 10_000].map((ms) => ({
      value: String(ms),
      label: `${formatLatency(ms).replace(/\.?0+ s/, " s")} or more`,
    })),
  },
];

function chipsOf(filter: RequestFilter): { label: string; names: string[] }[] {
  const { kind, method, endpoint, primitiveType: type, primitiveName: name, clientIp } = filter;
  const isMessages = kind === "mcp" && method === "POST" && !endpoint;
  const chips: [string | false | undefined, ...string[]][] = [
    [isMessages && "MCP calls", "kind", "method"],
    [!isMessages && kind && `${kind.toUpperCase()} only`, "kind"],
    [!isMessages && (endpoint ? endpointLabel(method, endpoint) : method), "method", "endpoint"],
    [name ? `${capitalised(type ?? "primitive")} ${name}` : type && CATEGORY_TITLES[type], "type", "name"],
    [clientIp && `From ${clientIp}`, "ip"],
  ];
  return chips.flatMap(([label, ...names]) => (label ? [{ label, names }] : []));
}

const cleared = (names: readonly string[]): Record<string, undefined> =>
  Object.fromEntries(names.map((name) => [name, undefined]));

export function LogFilters({ filter, action }: { filter: RequestFilter; action: ReactNode }): ReactNode {
  const [url, changeUrl] = useUrlState();
  const query = { ...rangeQueryOf(url), apiId: url.api };
  const keys = useChoices("GET /api/postern/activity/apis/breakdown", query);
  return (
    <>
      <SimpleGrid cols={{ base: 3, lg: 6 }} spacing="xs" w="100%" style={{ "--filter-width": "none" }}>
        <ApiFilter />
        <KeyFilter callers={keys?.byKey} />
        {LISTS.map(({ name, ...list }) => (
          <FilterSelect
            key={name}
            {...list}
            value={url[name]}
            onChange={(value) => changeUrl({ [name]: value })}
          />
        ))}
      </SimpleGrid>
      <Group gap="xs" flex={1} miw={0}>
        <SearchInput label="Search path, name, IP or trace" />
        {chipsOf(filter).map(({ label, names }) => (
          <FilterChip key={label} label={label} clears={cleared(names)} />
        ))}
        {FILTER_NAMES.some((name) => url[name]) && (
          <Button
            variant="subtle"
            size="compact-sm"
            c="var(--accent)"
            onClick={() => changeUrl(cleared(FILTER_NAMES))}
          >
            Clear filters
          </Button>
        )}
      </Group>
      {action}
    </>
  );
}
