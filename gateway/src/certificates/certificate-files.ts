import { readFileSync, statSync } from "node:fs";
import type { Logger } from "pino";
import { BoundedMap } from "../bounded-map.ts";
import type { Certificate } from "./certificate.ts";
import { readCertificate } from "./read/index.ts";

const LOOK_EVERY_MS = 1000;
const MAX_FILES = 10_000;

/** A certificate, or why there is none. */
export type Lookup =
  { certificate: Certificate; fault?: undefined } | { certificate?: undefined; fault: string };

interface Watched {
  lookedAt: number;
  stamp: string;
  lookup: Lookup;
}

function stampOf(path: string): string {
  try {
    const { ino, size, mtimeMs, ctimeMs } = statSync(path);
    return `${ino} ${size} ${mtimeMs} ${ctimeMs}`;
  } catch {
    return "";
  }
}

function read(paths: readonly string[]): Lookup {
  const [id = ""] = paths;
  try {
    return { certificate: { id, ...readCertificate(paths.map((path) => readFileSync(path))) } };
  } catch (error) {
    const { errno, code, message } = error as NodeJS.ErrnoException;
    return { fault: errno ? `The file cannot be read (${code})` : message.replace(/\.$/, "") };
  }
}

/** Reads a file again when it changes. One that is half written, or gone, keeps its last good content. */
export class CertificateFiles {
  readonly #log: Logger;
  readonly #watched = new BoundedMap<string, Watched>(MAX_FILES);

  constructor(log: Logger) {
    this.#log = log;
  }

  /** Several paths are the parts of one certificate. The result is the same object until they change. */
  read(paths: readonly string[]): Lookup {
    const name = paths.join("\n");
    const known = this.#watched.get(name);
    const lookedAt = performance.now();
    if (known && lookedAt - known.lookedAt < LOOK_EVERY_MS) return known.lookup;
    const stamp = paths.map(stampOf).join();
    let lookup = known?.stamp === stamp ? known.lookup : read(paths);
    if (lookup.fault && known?.lookup.certificate) {
      this.#log.error(`${paths[0]}: ${lookup.fault}. Its earlier content stays in use`);
      lookup = known.lookup;
    }
    this.#watched.set(name, { lookedAt, stamp, lookup });
    return lookup;
  }
}
