import { Button, Group, NativeSelect, SegmentedControl, Text, Title } from "@mantine/core";
import { Link } from "@tanstack/react-router";
import { ListFilter } from "lucide-react";
import { useState, type ReactNode } from "react";
import { requestsLink } from "../../shared/activity/links.ts";
import { Settling } from "../../shared/activity/Sections.tsx";
import type { Figures } from "../../shared/activity/use-figures.ts";
import { formatLatency, formatCount, matchesSearch } from "../../shared/format.ts";
import { DataTable, NameCell, NarrowOnly, type Column } from "../../shared/ui/DataTable.tsx";
import { Loading } from "../../shared/ui/QueryView.tsx";
import { SearchInput } from "../../shared/ui/SearchInput.tsx";
import { useUrlState, type UrlState } from "../../shared/url-state.ts";
import classes from "./activity.module.css";
import { findable } from "./names.ts";

const FIRST_ROWS = 12;
const MORE_ROWS = 50;

export interface Row<C> {
  /** One for each of its grouping's titles. */
  names: readonly string[];
  counts: C;
  /** What narrows the request log to it. */
  filter: UrlState;
}

export interface Grouping<C> {
  name: string;
  label: string;
  titles: readonly { title: string; isCode?: boolean }[];
  figures: Figures<unknown>;
  rows: readonly Row<C>[] | undefined;
  /** The most rows that the analytics give. */
  limit?: number;
}

export interface Count<C> {
  title: string;
  width: number;
  of: (counts: C) => number;
  /** Set if it counts a kind of error. */
  error?: { colour: string; filter: UrlState };
}

interface BreakdownProps<C> {
  title: string;
  noun: string;
  groupings: readonly [Grouping<C>, ...Grouping<C>[]];
  /** The first is the total. */
  counts: readonly [Count<C>, ...Count<C>[]];
  /** The requests that the page stands for. */
  scope: UrlState;
  /** Turns a row's filter into the page's own. */
  narrow?: (filter: UrlState) => UrlState;
}

type Timed = { p95Ms: number | null };

function columnsOf<C extends Timed>(
  { titles }: Grouping<C>,
  { counts, scope, narrow = (filter) => filter }: BreakdownProps<C>,
): Column<Row<C>>[] {
  const names = titles.map(
    ({ title, isCode }, index): Column<Row<C>> => ({
      title,
      optional: index > 0 || undefined,
      cell(row) {
        const name = row.names[index];
        const text = isCode ? <code>{name}</code> : name;
        if (index > 0) return <span title={name}>{text}</span>;
        return (
          <>
            <NameCell>
              {findable(row.filter) ? (
                <>
                  <Link {...requestsLink({ ...scope, ...row.filter })} title={name} data-row-link>
                    {text}
                  </Link>
                  <Link
                    to="."
                    search={(url: UrlState) => ({ ...url, ...narrow(row.filter) })}
                    className={classes.narrow}
                    title="Chart only this"
                    aria-label={`Chart only ${row.names.join(", ")}`}
                  >
                    <ListFilter size={14} />
                  </Link>
                </>
              ) : (
                <span>{text}</span>
              )}
            </NameCell>
            <NarrowOnly>
              <Text size="xs" c="dimmed" truncate>
                {row.names.slice(1).join(" · ")}
              </Text>
            </NarrowOnly>
          </>
        );
      },
    }),
  );
  const figures = counts.map(
    ({ title, width, of, error }): Column<Row<C>> => ({
      title,
      width,
      align: "right",
      cell(row) {
        const count = of(row.counts);
        if (count === 0) return <span className={classes.quiet}>0</span>;
        if (!error || !findable(row.filter)) return formatCount(count);
        return (
          <Link
            {...requestsLink({ ...scope, ...row.filter, ...error.filter })}
            style={{ color: error.colour }}
          >
            {formatCount(count)}
          </Link>
        );
      },
    }),
  );
  return [
    ...names,
    ...figures,
    { title: "p95", width: 84, align: "right", cell: (row) => formatLatency(row.counts.p95Ms) },
  ];
}

const ORDERS = [
  { value: "", label: "Busiest" },
  { value: "errors", label: "Most errors" },
  { value: "slowest", label: "Slowest" },
];

/** One table with a choice of groupings. A row opens its requests, and a count of errors just those. */
export function Breakdown<C extends Timed>(props: BreakdownProps<C>): ReactNode {
  const { title, noun, groupings, counts } = props;
  const [url, changeUrl] = useUrlState();
  const [shown, setShown] = useState(FIRST_ROWS);
  const grouping = groupings.find(({ name }) => name === url.by) ?? groupings[0];
  const order = ORDERS.find(({ value }) => value === url.order)?.value ?? "";
  const rank = (row: Row<C>): number => {
    if (order === "slowest") return row.counts.p95Ms ?? 0;
    const summed = order ? counts.filter(({ error }) => error) : [counts[0]];
    return summed.reduce((sum, { of }) => sum + of(row.counts), 0);
  };
  const { error, isStale } = grouping.figures;
  const rows = grouping.rows
    ?.filter(({ names }) => matchesSearch(url.q, ...names))
    .sort((a, b) => rank(b) - rank(a));
  return (
    <>
      <Title order={2} mt="xs">
        {title}
      </Title>
      <Group gap="xs" mt={-6}>
        <SegmentedControl
          aria-label="Group by"
          mr="auto"
          data={groupings.map(({ name, label }) => ({ value: name, label }))}
          value={grouping.name}
          onChange={(by) => changeUrl({ by })}
        />
        <NativeSelect
          aria-label="Order"
          data={ORDERS}
          value={order}
          onChange={({ currentTarget }) => changeUrl({ order: currentTarget.value })}
        />
        <Group flex="1 1 150px" maw={240}>
          <SearchInput label="Search the table" />
        </Group>
      </Group>
      {error && <Text c="dimmed">These figures are unavailable. {error.message}</Text>}
      {!error && !rows && <Loading />}
      {rows?.length === 0 && (
        <Text c="dimmed">{url.q ? "Nothing matches the search." : "Nothing in this range."}</Text>
      )}
      {rows && rows.length > 0 && (
        <Settling isStale={isStale}>
          <DataTable
            label={`${noun} by ${grouping.label.replace(/^[A-Z](?=[a-z])/, (letter) => letter.toLowerCase())}`}
            columns={columnsOf(grouping, props)}
            rows={rows.slice(0, shown)}
            keyOf={({ filter }) => JSON.stringify(filter)}
          />
        </Settling>
      )}
      <Group className="hidden-if-empty">
        {rows && rows.length > shown && (
          <Button variant="default" onClick={() => setShown(shown + MORE_ROWS)}>
            Show more
          </Button>
        )}
        {grouping.limit !== undefined && grouping.rows?.length === grouping.limit && (
          <Text c="dimmed">
            Only the {formatCount(grouping.limit)} busiest are here. Filter to find others.
          </Text>
        )}
      </Group>
    </>
  );
}
