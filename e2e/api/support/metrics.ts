import { send } from "../../servers/postern.ts";

export const SOON = { timeout: 20_000, interval: 50 };

/** The series of one name whose labels include `wanted`, each as its labels and its `value`. */
export async function scraped(gateway, name, wanted = {}) {
  const { text } = await send(gateway.metricsUrl);
  return [...text.matchAll(new RegExp(`^${name}(?:\\{(.*)\\})? (\\S+)$`, "gm"))]
    .map(([, labels = "", value]) => ({
      ...Object.fromEntries(
        [...labels.matchAll(/(\w+)=("(?:[^"\\]|\\.)*")/g)].map(([, label, quoted]) => [
          label,
          JSON.parse(quoted),
        ]),
      ),
      value: Number(value),
    }))
    .filter((series) => Object.entries(wanted).every(([label, value]) => series[label] === value));
}

export const totalOf = async (gateway, name, wanted) =>
  (await scraped(gateway, name, wanted)).reduce((sum, { value }) => sum + value, 0);
