/** Whether this is `*`, or a host or `*.domain` with or without a port. */
export function isHostPattern(text: string): boolean {
  return /^(\*|((\*\.)?[\w-]+(\.[\w-]+)*|\[[\da-f:.]+\])(:\d{1,5})?)$/i.test(text);
}

/** The patterns that cover a host, most specific first. A wildcard stands for one label. */
export function patternsFor(hostname: string, port?: string): string[] {
  const host = hostname.toLowerCase().replace(/\.$/, "");
  const isName = host.includes(".") && !/^[\d.]+$|:/.test(host);
  const names = isName ? [host, `*${host.slice(host.indexOf("."))}`] : [host];
  return [...names.flatMap((name) => (port ? [`${name}:${port}`, name] : [name])), "*"];
}

/** The entries of the most specific pattern that covers the host. */
export function entriesFor<T extends { domain: string }>(
  entries: readonly T[],
  hostname: string,
  port?: string,
): T[] {
  for (const pattern of patternsFor(hostname, port)) {
    const found = entries.filter(({ domain }) => domain.toLowerCase() === pattern);
    if (found.length > 0) return found;
  }
  return [];
}
