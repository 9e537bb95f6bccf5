import { isBuiltin } from "node:module";
import { posix } from "node:path";
import { parseSync } from "oxc-parser";

/** Each part of the repository, with the parts that it may import. */
const MAY_IMPORT: Record<string, string[]> = {
  "packages/schema": [],
  "packages/store": [],
  "packages/cli": ["schema", "store", "gateway", "bff"],
  gateway: ["schema", "store"],
  bff: ["schema", "store"],
  web: ["schema"],
  e2e: ["schema"],
  bench: ["schema", "store", "e2e"],
};

interface Import {
  specifier: string;
  isTypeOnly: boolean;
}

function importsOf(file: string, source: string): Import[] {
  const { staticImports, staticExports, dynamicImports } = parseSync(file, source).module;
  return [
    ...staticImports.map(({ moduleRequest, start }) => ({
      specifier: moduleRequest.value,
      isTypeOnly: source.startsWith("import type", start),
    })),
    ...staticExports.flatMap(({ entries, start }) =>
      entries.flatMap(({ moduleRequest }) =>
        moduleRequest
          ? [{ specifier: moduleRequest.value, isTypeOnly: source.startsWith("export type", start) }]
          : [],
      ),
    ),
    ...dynamicImports.map(({ moduleRequest: { start, end } }) => ({
      specifier: source.slice(start + 1, end - 1),
      isTypeOnly: false,
    })),
  ];
}

function breachIn(file: string, part: string, { specifier, isTypeOnly }: Import): string | undefined {
  const isTest = /\.test\.tsx?$|\/testing\//.test(file);
  if (specifier.startsWith(".")) {
    const target = posix.join(posix.dirname(file), specifier);
    return target.startsWith(`${part}/`) || target === "package.json"
      ? undefined
      : "reaches into another part by path";
  }
  const runsInBrowser = /^(web|packages\/schema)\/src\//.test(file) && !isTest;
  if (runsInBrowser && isBuiltin(specifier)) return "runs in the browser, and cannot use Node";
  const imported = /^@postern\/([^/]+)/.exec(specifier)?.[1];
  if (!imported || MAY_IMPORT[part]?.includes(imported)) return undefined;
  if (part === "web" && specifier === "@postern/bff/contract" && isTypeOnly) return undefined;
  return isTest && specifier.startsWith("@postern/e2e/servers/") ? undefined : `may not import ${imported}`;
}

/** The imports of one file that break the rules of `docs/architecture.md`. `file` is relative to the root. */
export function importBreaches(file: string, source: string): string[] {
  const part = Object.keys(MAY_IMPORT).find((folder) => file.startsWith(`${folder}/`));
  if (!part) return file.startsWith("packages/") ? [`${file}: this package has no import rule`] : [];
  return importsOf(file, source).flatMap((found) => {
    const breach = breachIn(file, part, found);
    return breach ? [`${file}: ${part} ${breach} ("${found.specifier}")`] : [];
  });
}
