import { Link } from "@tanstack/react-router";
import type { ReactNode } from "react";
import { requestsLink } from "../activity/links.ts";
import { Panel } from "../ui/Panel.tsx";
import { Swatch } from "../ui/Stats.tsx";
import type { UrlState } from "../url-state.ts";
import classes from "./charts.module.css";

const PLACES = 6;

interface Part {
  label: string;
  colour: string;
  value: number;
}

export interface Place {
  id: string;
  name: string;
  /** Tells apart two of one name. */
  owner?: string;
  figure: string;
  /** Stacked, from the left. */
  parts: readonly Part[];
  /** Left out if no filter finds its requests. */
  filter?: UrlState;
}

interface RankingPanelProps {
  title: string;
  description: string;
  places: readonly Place[];
  /** How a part's value is told to those who cannot see the bar. With it, there is a legend. */
  formatPart?: (value: number) => string;
  whenEmpty: string;
}

const sizeOf = ({ parts }: Place): number => parts.reduce((sum, { value }) => sum + value, 0);

/** The largest few as horizontal bars from zero, each of which opens its requests. */
export function RankingPanel({
  title,
  description,
  places,
  formatPart,
  whenEmpty,
}: RankingPanelProps): ReactNode {
  const top = places
    .filter((place) => sizeOf(place) > 0)
    .sort((a, b) => sizeOf(b) - sizeOf(a))
    .slice(0, PLACES)
    .map((place) => ({ ...place, parts: place.parts.filter(({ value }) => value > 0) }));
  const largest = Math.max(...top.map(sizeOf));
  const colours = new Map(top.flatMap(({ parts }) => parts.map(({ label, colour }) => [label, colour])));
  const tell = ({ name, owner, parts }: Place): string =>
    [
      owner ? `${name} of ${owner}` : name,
      ...(formatPart ? parts.map(({ label, value }) => `${label}: ${formatPart(value)}`) : []),
    ].join("\n");
  return (
    <Panel title={title} description={description}>
      <div>
        <div className={classes.ranking}>
          {top.length === 0 ? (
            <div className={classes.nothing}>{whenEmpty}</div>
          ) : (
            <ol aria-label={title}>
              {top.map((place) => (
                <li key={place.id}>
                  <Link {...requestsLink(place.filter ?? {})} disabled={!place.filter} title={tell(place)}>
                    <span className={classes.name}>
                      <code>{place.name}</code> {place.owner && <small>{place.owner}</small>}
                    </span>{" "}
                    <span className={classes.figure}>{place.figure}</span>
                    <span className={classes.bar}>
                      {place.parts.map(({ label, colour, value }) => (
                        <span
                          key={label}
                          style={{ width: `${(100 * value) / largest}%`, background: colour }}
                        />
                      ))}
                    </span>
                  </Link>
                </li>
              ))}
            </ol>
          )}
        </div>
        {formatPart && (
          <ul className={classes.legend} aria-label="Legend">
            {[...colours.keys()].sort().map((label) => (
              <li key={label}>
                <Swatch colour={colours.get(label) ?? ""} />
                {label}
              </li>
            ))}
          </ul>
        )}
      </div>
    </Panel>
  );
}
