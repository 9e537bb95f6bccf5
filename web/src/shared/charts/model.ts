import type { UrlState } from "../url-state.ts";

export interface Step {
  time: number;
  end: number;
  /** Why it has no figures, which is not the same as no traffic. Only a fault is shaded. */
  gap?: { message: string; isFault: boolean };
}

export interface Series {
  label: string;
  colour: string;
  /** One for each step. */
  values: readonly (number | null)[];
  /** Narrows the request log to this series. */
  filter?: UrlState;
}

export interface Chart {
  /** Bars are stacked. */
  shape: "bars" | "lines";
  steps: readonly Step[];
  series: readonly Series[];
  format: (value: number) => string;
  /** For counts: the axis has whole numbers, and a line's unfinished last step is dashed. */
  isCount?: boolean;
  /** The last step has not ended. */
  isRunning: boolean;
}

/** In pixels. The drawing and the cursor above it share these. */
export const LAYOUT = { height: 200, top: 8, left: 52, bottom: 24 };
