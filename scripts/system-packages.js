import { spawnSync } from "node:child_process";
import { accessSync, constants } from "node:fs";
import { delimiter, join } from "node:path";
import { run } from "./shell.js";

/** @param {string} command */
function isInstalled(command) {
  return [...(process.env.PATH ?? "").split(delimiter), "/usr/sbin"].some((folder) => {
    try {
      accessSync(join(folder, command), constants.X_OK);
      return true;
    } catch {
      return false;
    }
  });
}

/**
 * Installs Debian's packages for the commands that are missing. Where it may not, it says what to run, and fails.
 * @param {Record<string, string>} packages The package of each command.
 * @param {string[]} helpful Packages, named as their commands are, that are installed if they can be.
 */
export function installSystemPackages(packages, helpful = []) {
  installNeeded(packages);
  const wanted = helpful.filter((name) => !isInstalled(name));
  if (wanted.length === 0 || process.getuid?.() !== 0) return;
  /** @type {import("node:child_process").SpawnSyncOptions} */
  const options = {
    stdio: "ignore",
    timeout: 120_000,
    env: { ...process.env, DEBIAN_FRONTEND: "noninteractive" },
  };
  spawnSync("apt-get", ["update", "-qq"], options);
  const { status } = spawnSync(
    "apt-get",
    ["-qq", "install", "-y", "--no-install-recommends", ...wanted],
    options,
  );
  if (status !== 0) console.warn(`Going on without ${wanted.join(", ")}, which could not be installed.`);
}

/** @param {Record<string, string>} packages */
function installNeeded(packages) {
  const missing = Object.entries(packages).flatMap(([command, name]) => (isInstalled(command) ? [] : [name]));
  if (missing.length === 0) return;
  const install = ["install", "-y", "--no-install-recommends", ...missing];
  if (process.getuid?.() !== 0 || !isInstalled("apt-get")) {
    console.error(
      `Some programs are missing. On Debian, run:\n\n  sudo sh -c 'apt-get update && apt-get ${install.join(" ")}'\n`,
    );
    process.exit(1);
  }
  run("apt-get", ["update", "-qq"]);
  run("apt-get", ["-qq", ...install], { DEBIAN_FRONTEND: "noninteractive" });
}
