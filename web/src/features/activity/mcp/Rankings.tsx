import type { Activity } from "@postern/bff/contract";
import type { ReactNode } from "react";
import { useApis } from "../../../shared/access/lookups.ts";
import { PLAIN_COLOUR, REST_COLOUR } from "../../../shared/charts/colours.ts";
import { RankingPanel, type Place } from "../../../shared/charts/RankingPanel.tsx";
import { formatLatency, formatCount } from "../../../shared/format.ts";
import { OUTCOME_STYLES } from "../../../shared/mcp/outcomes.ts";
import type { UrlState } from "../../../shared/url-state.ts";
import { findable } from "../names.ts";
import { errorColours } from "../top-series.ts";
import { allErrorsOf, ANY_ERROR, ERROR_OUTCOMES } from "./errors.ts";

type Entry = Activity["byPrimitive"][number];

const UNUSED = "No tool, resource or prompt was used.";
const FAULTLESS = "No tool, resource or prompt gave an error.";

function statusParts(entries: readonly Entry[]): (entry: Entry) => Place["parts"] {
  const totals = new Map<string, number>();
  for (const [status, count] of entries.flatMap(({ errorStatuses }) => Object.entries(errorStatuses)))
    totals.set(status, (totals.get(status) ?? 0) + count);
  const colours = errorColours([...totals].map(([id, total]) => ({ id, total })));
  return ({ errorStatuses }) => [
    ...[...colours].map(([status, colour]) => ({
      label: status === "200" ? "200, with an error in the body" : status,
      colour,
      value: errorStatuses[status] ?? 0,
    })),
    {
      label: "Others",
      colour: REST_COLOUR,
      value: Object.entries(errorStatuses).reduce(
        (sum, [status, count]) => sum + (colours.has(status) ? 0 : count),
        0,
      ),
    },
  ];
}

export function Rankings({ entries, scope }: { entries: readonly Entry[]; scope: UrlState }): ReactNode {
  const { nameOf } = useApis();
  const spansProxies = new Set(entries.map(({ apiId }) => apiId)).size > 1;
  const places = (measure: (entry: Entry) => Pick<Place, "figure" | "parts">, filter?: UrlState): Place[] =>
    entries.map((entry) => ({
      id: `${entry.apiId} ${entry.type} ${entry.name}`,
      name: entry.name,
      owner: spansProxies ? nameOf(entry.apiId) : undefined,
      filter: findable({ ...scope, api: entry.apiId, type: entry.type, name: entry.name, ...filter }),
      ...measure(entry),
    }));
  const whole = (value: number): Place["parts"] => [{ label: "All", colour: PLAIN_COLOUR, value }];
  const byStatus = statusParts(entries);
  return (
    <>
      <RankingPanel
        title="Most used"
        description="Calls of each tool, resource and prompt"
        places={places(({ calls }) => ({
          figure: formatCount(calls),
          parts: whole(calls),
        }))}
        whenEmpty={UNUSED}
      />
      <RankingPanel
        title="Slowest"
        description="Mean time, without refusals"
        places={places(({ meanMs }) => ({
          figure: formatLatency(meanMs),
          parts: whole(meanMs ?? 0),
        }))}
        whenEmpty="No call of a tool, resource or prompt reached a server."
      />
      <RankingPanel
        title="Most failing"
        description="Calls that ended in an error, by its kind"
        places={places(
          (entry) => ({
            figure: `${formatCount(allErrorsOf(entry))} of ${formatCount(entry.calls)}`,
            parts: ERROR_OUTCOMES.map((outcome) => ({ ...OUTCOME_STYLES[outcome], value: entry[outcome] })),
          }),
          ANY_ERROR,
        )}
        formatPart={formatCount}
        whenEmpty={FAULTLESS}
      />
      <RankingPanel
        title="Error statuses"
        description="The same calls, by HTTP status"
        places={places(
          (entry) => ({ figure: formatCount(allErrorsOf(entry)), parts: byStatus(entry) }),
          ANY_ERROR,
        )}
        formatPart={formatCount}
        whenEmpty={FAULTLESS}
      />
    </>
  );
}
