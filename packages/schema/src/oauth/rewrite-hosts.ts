import { operationEntries } from "../definition/levels.ts";
import type { Definition } from "../definition/model.ts";
import type { FieldPath } from "../findings.ts";

/** Every `rewriteTo` that can send a request to another host or API, with its path. */
export function leavingRewrites(definition: Definition): [FieldPath, string][] {
  return operationEntries(definition).flatMap(([path, { urlRewrite: rule }]) => {
    if (!rule?.enabled) return [];
    const targets: [FieldPath, string | undefined][] = [
      [[], rule.rewriteTo],
      ...(rule.triggers ?? []).map(({ rewriteTo }, index): [FieldPath, string] => [
        ["triggers", index],
        rewriteTo,
      ]),
    ];
    return targets.flatMap(([place, target = ""]): [FieldPath, string][] =>
      /^(\w+:\/\/|\$(tyk|secret)_)/.test(target)
        ? [[[...path, "urlRewrite", ...place, "rewriteTo"], target]]
        : [],
    );
  });
}

/** Whether a group of the pattern, or a variable that the caller or their key fills, is part of a target's host. */
export function hostDependsOnCaller(target: string, tokenFields: readonly string[]): boolean {
  const host = /^(?:\w+:\/\/)?([^/?]*)/.exec(target)?.[1] ?? "";
  // A group after a whole host name begins the path.
  const written = host.replace(/(?<=\w)(\$\d+)+$/, "");
  return Array.from(written.matchAll(/\$(?:\d|tyk_meta\.|tyk_context\.([\w.-]+))/g)).some(
    ([, name]) => name === undefined || !tokenFields.includes(name),
  );
}
