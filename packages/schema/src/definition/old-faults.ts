import { formatFinding, type FieldPath, type Finding } from "../findings.ts";
import { valueAt, withValueAt, type JsonObject } from "../json.ts";
import { TYK } from "./model.ts";

/** The first release stored these unchecked, with a warning, and served the API without them. */
const ONCE_UNCHECKED = [
  ["upstream", "authentication"],
  ["upstream", "mutualTLS"],
  ["upstream", "tlsTransport"],
  ["server", "eventHandlers"],
  ["server", "detailedTracing"],
  ["server", "customDomain", "certificates"],
].map((path) => [TYK, ...path].join("."));

/** The block around a fault, if leaving it out lets nothing more through. */
function dispensableBlock(document: JsonObject, { path }: Finding): FieldPath | undefined {
  const blocks = path.map((_name, index) => path.slice(0, index + 1)).slice(2);
  return blocks.find(
    (block) => ONCE_UNCHECKED.includes(block.join(".")) || valueAt(document, [...block, "enabled"]) === false,
  );
}

/** A stored definition without the faulty blocks that an earlier release let in, and a warning for each. */
export function withoutOldFaults(
  document: JsonObject,
  errors: readonly Finding[],
): { document: JsonObject; dropped: Finding[] } {
  const dropped = errors.flatMap((error) => {
    const path = dispensableBlock(document, error);
    return path && typeof path.at(-1) === "string"
      ? [{ path, message: `Not applied until it is corrected. ${formatFinding(error)}` }]
      : [];
  });
  return {
    document: dropped.reduce((rest, { path }) => withValueAt(rest, path, undefined), document),
    dropped,
  };
}
