import { realpathSync, statSync } from "node:fs";
import { join, resolve, sep } from "node:path";

function realFile(folder: string, path: string): string | undefined {
  try {
    const real = realpathSync(path);
    return real.startsWith(join(realpathSync(folder), sep)) && statSync(real).isFile() ? real : undefined;
  } catch {
    return undefined;
  }
}

/**
 * A name counts from the folder or, as in Tyk, from the working directory. A file that lies outside the folder
 * once every link is followed is treated as one that does not exist, so a definition learns nothing of the host.
 */
export function fileWithin(folder: string, name: string): string | undefined {
  return folder ? (realFile(folder, resolve(folder, name)) ?? realFile(folder, resolve(name))) : undefined;
}
