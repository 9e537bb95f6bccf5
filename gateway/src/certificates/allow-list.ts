import { hash, type X509Certificate } from "node:crypto";
import type { Material } from "./certificate.ts";
import type { ClientCertificate } from "./client-certificate.ts";
import { isIssuedBy, notAfter, notBefore } from "./x509.ts";

const FOR_CLIENTS = ["1.3.6.1.5.5.7.3.2", "2.5.29.37.0"];

export type Admission = "admitted" | "missing" | "unlisted" | "expired" | "early";

/** When a path to a listed certificate holds, in Unix milliseconds. */
interface Validity {
  from: number;
  until: number;
}

function validityOf(path: readonly X509Certificate[]): Validity {
  return { from: Math.max(...path.map(notBefore)), until: Math.min(...path.map(notAfter)) };
}

/** Node calls the extended key usage `keyUsage`. A certificate that states none serves any purpose. */
function servesClients({ keyUsage }: X509Certificate): boolean {
  return (keyUsage as string[] | undefined)?.some((usage) => FOR_CLIENTS.includes(usage)) ?? true;
}

/** Admits clients by their own certificate, or by an authority that has signed it. */
export class AllowList {
  readonly #fingerprints = new Set<string>();
  readonly authorities: X509Certificate[] = [];
  /** Whether naming `authorities` to a client tells it every certificate that would do. */
  readonly isDescribedByAuthorities: boolean;
  readonly #paths = new WeakMap<ClientCertificate, Validity[]>();

  constructor(entries: readonly Material[]) {
    let hasLeaves = false;
    for (const { chain } of entries) {
      // The chain behind a client's own certificate must not let in all else that its issuers have signed.
      for (const certificate of chain[0]?.ca ? chain : chain.filter(({ ca }) => !ca)) {
        this.#fingerprints.add(hash("sha256", certificate.raw));
        if (certificate.ca) this.authorities.push(certificate);
        else hasLeaves = true;
      }
    }
    this.isDescribedByAuthorities = !hasLeaves && this.authorities.length > 0;
  }

  #findPaths({ chain, leaf, fingerprint }: ClientCertificate): Validity[] {
    if (this.#fingerprints.has(fingerprint)) return [validityOf([leaf])];
    const paths: Validity[] = [];
    for (const [index, certificate] of chain.entries()) {
      if (!servesClients(certificate)) break;
      for (const authority of this.authorities.filter((listed) => isIssuedBy(certificate, listed)))
        paths.push(validityOf([...chain.slice(0, index + 1), authority]));
    }
    return paths;
  }

  /** Signatures are checked once for a connection, and dates every time. */
  judge(client: ClientCertificate | undefined, now: number): Admission {
    if (!client) return "missing";
    let paths = this.#paths.get(client);
    if (!paths) this.#paths.set(client, (paths = this.#findPaths(client)));
    if (paths.length === 0) return "unlisted";
    for (const { from, until } of paths) if (from <= now && now <= until) return "admitted";
    return paths.some(({ until }) => now > until) ? "expired" : "early";
  }
}
