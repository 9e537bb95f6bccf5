import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";

/** Small Linux images have no pgrep. */
export function childrenOf(parent: number | undefined) {
  const list =
    process.platform === "linux"
      ? readFileSync(`/proc/${parent}/task/${parent}/children`, "utf8")
      : spawnSync("pgrep", ["-P", String(parent)], { encoding: "utf8" }).stdout;
  return list.split(/\s+/).filter(Boolean).map(Number);
}
