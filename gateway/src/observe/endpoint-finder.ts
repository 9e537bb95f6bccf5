import { isPlainText, withValueAt } from "@postern/schema";
import { compileFinder } from "../features/endpoints/finder.ts";
import type { Exchange } from "../pipeline/exchange.ts";
import type { CompileContext } from "../pipeline/step.ts";

export type FindEndpoint = (exchange: Exchange) => string | undefined;

// Matching costs more the longer a path is, and a caller needs no key to send a long one.
const MAX_PATH_LENGTH = 512;

/** The declared paths whose plain segments end here, and those that go on. */
interface Branch {
  paths: [string, unknown][];
  children: Map<string, Branch>;
  find?: ReturnType<typeof compileFinder>;
}

const newBranch = (): Branch => ({ paths: [], children: new Map() });
const segmentsOf = (path: string): string[] => path.toLowerCase().split("/").slice(1);

/** Tries only the paths that begin as the request does, so that a large API costs no more than a small one. */
export function compileEndpointFinder(context: CompileContext): FindEndpoint | undefined {
  const paths = Object.entries(context.definition.paths ?? {});
  if (paths.length === 0) return undefined;
  const root = newBranch();
  for (const entry of paths) {
    let branch = root;
    for (const segment of segmentsOf(entry[0])) {
      if (segment === "" || !isPlainText(segment.replaceAll(".", ""))) break;
      const child = branch.children.get(segment) ?? newBranch();
      branch.children.set(segment, child);
      branch = child;
    }
    branch.paths.push(entry);
  }

  function findAt(branch: Branch, exchange: Exchange): string | undefined {
    if (branch.paths.length === 0) return undefined;
    // Compiled when first used, since an API with endpoint rules has had its requests matched already.
    branch.find ??= compileFinder({
      ...context,
      definition: withValueAt(context.definition, ["paths"], Object.fromEntries(branch.paths)),
    });
    return branch.find(exchange).all[0]?.endpoint.path;
  }

  function findBelow(branch: Branch, segments: string[], exchange: Exchange): string | undefined {
    const child = branch.children.get(segments.shift() ?? "");
    return child && (findBelow(child, segments, exchange) ?? findAt(child, exchange));
  }

  return (exchange) => {
    const { path, rest, versionSegment } = exchange;
    if (path.raw.length > MAX_PATH_LENGTH) return undefined;
    // An author may have put the version or the listen path in front.
    for (const spelling of [rest.routed, versionSegment + rest.routed, path.routed]) {
      const found = findBelow(root, segmentsOf(spelling), exchange);
      if (found) return found;
    }
    return findAt(root, exchange);
  };
}
