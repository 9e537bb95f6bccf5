import { installPackages, run } from "./shell.js";
import { installSystemPackages } from "./system-packages.js";

installSystemPackages(
  {
    "redis-server": "redis-server",
    prometheus: "prometheus",
    chromium: "chromium",
    openssl: "openssl",
    curl: "curl",
    git: "git",
    prlimit: "util-linux",
  },
  ["chromium-headless-shell"],
);
installPackages();
for (const script of ["build", "check", "test:unit", "test:api", "test:browser"]) run("npm", ["run", script]);
