import { randomUUID } from "node:crypto";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

/** A socket's path may have about 100 bytes. */
const MAX_TEMP_FOLDER_BYTES = 70;

export interface ControlSocket {
  path: string;
  /** Makes room for a gateway to listen there. */
  clear(this: void): void;
  stop(): Promise<void>;
}

/** A place that only this user can reach, for the dashboard to drive its own gateway whatever TLS that has. */
export function newControlSocket(): ControlSocket {
  if (process.platform === "win32") {
    return { path: `\\\\.\\pipe\\postern-${randomUUID()}`, clear() {}, async stop() {} };
  }
  const parent = Buffer.byteLength(tmpdir()) > MAX_TEMP_FOLDER_BYTES ? "/tmp" : tmpdir();
  const folder = mkdtempSync(join(parent, "postern-"));
  const path = join(folder, "control.sock");
  return {
    path,
    clear: () => rmSync(path, { force: true }),
    stop: async () => rmSync(folder, { recursive: true, force: true }),
  };
}
