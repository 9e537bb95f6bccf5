export interface Completions {
  /** The text just before the cursor that a choice replaces. */
  typed: string;
  items: { text: string; description: string }[];
}

/** Gets the text up to the cursor. */
export type Completer = (before: string) => Completions | undefined;
