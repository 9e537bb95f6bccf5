import { availableParallelism, cpus } from "node:os";
import { analytics } from "./analytics.ts";
import { keys } from "./keys.ts";
import { largeDocument } from "./large-document.ts";
import { proxying } from "./proxying.ts";

const SUITES: Record<string, () => Promise<void>> = { proxying, keys, document: largeDocument, analytics };

const asked = process.argv.slice(2);
const unknown = asked.find((name) => !Object.hasOwn(SUITES, name));
if (unknown)
  throw new Error(`There is no benchmark "${unknown}". There are: ${Object.keys(SUITES).join(", ")}.`);
if (process.platform !== "linux" || availableParallelism() < 2)
  throw new Error("The benchmark needs Linux, and two cores.");

console.log(`${cpus()[0]?.model}, ${availableParallelism()} cores, Node ${process.version}`);
for (const [name, suite] of Object.entries(SUITES)) {
  if (asked.length === 0 || asked.includes(name)) await suite();
}
