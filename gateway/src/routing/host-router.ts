import { compileDomain, literalPart, type Matcher } from "@postern/schema";
import { Router, type Route } from "./router.ts";

export function hostName(header: string | undefined): string {
  return (header ?? "").toLowerCase().replace(/\.?(:\d*)?$/, "");
}

/** APIs under the request's own host name come first, then those under a pattern, then those under any. */
export class HostRouter<T extends { listenPath: string; domain: string }> {
  readonly #anyHost: Router<T>;
  readonly #byHost = new Map<string, Router<T>>();
  readonly #byPattern: { matches: Matcher; router: Router<T> }[] = [];

  constructor(targets: readonly T[], strict: boolean) {
    const groups = new Map<string, T[]>();
    for (const target of targets) {
      const domain = target.domain.includes("{") ? target.domain : hostName(target.domain);
      if (!groups.get(domain)?.push(target)) groups.set(domain, [target]);
    }
    this.#anyHost = new Router(groups.get("") ?? [], strict);
    for (const [domain, group] of [...groups].sort(
      ([a], [b]) => literalPart(b).length - literalPart(a).length || a.localeCompare(b),
    )) {
      const matches = domain.includes("{") ? compileDomain(domain) : undefined;
      if (matches) this.#byPattern.push({ matches, router: new Router(group, strict) });
      else if (domain !== "") this.#byHost.set(domain, new Router(group, strict));
    }
  }

  /** The targets whose own domain covers a host name. */
  under(host: string): T[] {
    const routers = [
      this.#byHost.get(host),
      ...this.#byPattern.map(({ matches, router }) => (matches(host) ? router : undefined)),
    ];
    return routers.flatMap((router) => router?.targets ?? []);
  }

  find(hostHeader: string | undefined, path: string): Route<T> | undefined {
    if (this.#byHost.size === 0 && this.#byPattern.length === 0) return this.#anyHost.find(path);
    const host = hostName(hostHeader);
    let route = this.#byHost.get(host)?.find(path);
    for (const { matches, router } of this.#byPattern)
      route ??= matches(host) ? router.find(path) : undefined;
    return route ?? this.#anyHost.find(path);
  }
}
