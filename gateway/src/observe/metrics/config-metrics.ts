import { perWorker, type Services } from "../../services.ts";
import { sharedGauge, type Samples } from "./samples.ts";
import { SeriesTable } from "./series-table.ts";

const ABOUT_GATEWAY = { labels: [], isShared: true, namesService: true };

const reloadsOf = perWorker(() => ({
  count: new SeriesTable({
    ...ABOUT_GATEWAY,
    name: "tyk.gateway.config.reload",
    type: "counter",
    unit: "{reload}",
    description: "Times that APIs or policies were loaded anew.",
  }),
  duration: new SeriesTable({
    ...ABOUT_GATEWAY,
    name: "tyk.gateway.config.reload.duration",
    type: "histogram",
    unit: "s",
    description: "How long that took.",
    bounds: [0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60],
  }),
}));

/** Call it when a change to APIs or policies is in force. `startedAt` is from `performance.now()`. */
export function noteReload(services: Services, startedAt: number): void {
  const { count, duration } = reloadsOf(services);
  count.record([], 1);
  duration.record([], (performance.now() - startedAt) / 1000);
}

export function configSamples(services: Services, apisLoaded: number, policiesLoaded: number): Samples {
  const { count, duration } = reloadsOf(services);
  const apis = { name: "tyk.gateway.apis.loaded", unit: "{api}", description: "APIs that are being served." };
  const policies = {
    name: "tyk.gateway.policies.loaded",
    unit: "{policy}",
    description: "Policies that are loaded.",
  };
  return [
    sharedGauge({ ...ABOUT_GATEWAY, ...apis }, [[[], apisLoaded]]),
    sharedGauge({ ...ABOUT_GATEWAY, ...policies }, [[[], policiesLoaded]]),
    count.drain(),
    duration.drain(),
  ];
}
