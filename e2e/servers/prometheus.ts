import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { freePort, waitFor } from "./ports.ts";
import { run, scratchFolder, type Running } from "./process.ts";

export interface Prometheus extends Running {
  url: string;
  /** The values of an instant query. */
  query(expression: string): Promise<number[]>;
  /** The same with their labels, at a time in milliseconds or else now. */
  series(expression: string, time?: number): Promise<{ labels: Record<string, string>; value: number }[]>;
}

/** A real Prometheus that scrapes these `host:port` targets several times a second. */
export async function startPrometheus(targets: string[]): Promise<Prometheus> {
  const folder = scratchFolder();
  const file = join(folder, "prometheus.yml");
  const job = { job_name: "postern", static_configs: [{ targets }] };
  writeFileSync(file, JSON.stringify({ global: { scrape_interval: "250ms" }, scrape_configs: [job] }));
  const address = `127.0.0.1:${await freePort()}`;
  const running = run("prometheus", [
    `--config.file=${file}`,
    `--storage.tsdb.path=${join(folder, "data")}`,
    `--web.listen-address=${address}`,
  ]);
  const url = `http://${address}`;
  await waitFor("prometheus", async () => (await fetch(`${url}/-/ready`)).ok).catch((cause: unknown) => {
    throw new Error(`prometheus did not start: ${running.output()}`, { cause });
  });
  const series: Prometheus["series"] = async (query, time) => {
    const response = await fetch(`${url}/api/v1/query`, {
      method: "POST",
      body: new URLSearchParams({ query, ...(time && { time: String(time / 1000) }) }),
    });
    const { data } = (await response.json()) as {
      data: { result: { metric: Record<string, string>; value: [number, string] }[] };
    };
    return data.result.map(({ metric, value }) => ({ labels: metric, value: Number(value[1]) }));
  };
  return { ...running, url, series, query: async (query) => (await series(query)).map(({ value }) => value) };
}
