/** Five at most, as more would look alike, to colour-blind people first. */
export const PALETTE = [1, 2, 3, 4, 5].map((place) => `var(--chart-${place})`);
export const REST_COLOUR = "var(--chart-rest)";
/** For a bar whose colour has nothing to say. */
export const PLAIN_COLOUR = "var(--chart-plain)";

/**
 * A colour for each of the first names. It follows from the name, so that a thing keeps its colour when the
 * ranking changes, unless another of those shown has claimed it.
 */
export function coloursOf(
  names: readonly string[],
  placeOf: (name: string) => number,
  palette = PALETTE,
): Map<string, string> {
  const taken = new Map<number, string>();
  for (const name of names.slice(0, palette.length).sort()) {
    let place = Math.max(0, placeOf(name)) % palette.length;
    while (taken.has(place)) place = (place + 1) % palette.length;
    taken.set(place, name);
  }
  return new Map([...taken].map(([place, name]) => [name, palette[place] ?? REST_COLOUR]));
}
