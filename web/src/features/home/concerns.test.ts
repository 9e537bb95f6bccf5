import { expect, test } from "vitest";
import { trafficConcerns } from "./concerns.ts";

const names = { nameOf: (id) => id, kindOf: (id) => (id === "deleted" ? undefined : "rest") };
const failing = (apiId, failures) => ({ apiId, failures, requests: 1000, flag: "URS" });
const instance = (apiId, state = "firing") => ({ apiId, node: "", state, value: 0.05, since: 0 });

test("a failing upstream is told once, and only alerts that fire are told", () => {
  const alert = {
    name: "TykUpstreamErrors",
    title: "Errors",
    condition: "They keep coming",
    advice: "See its log.",
    severity: "critical",
    unit: "perSecond",
    flags: ["URS"],
    instances: [instance("Orders"), instance("Stock"), instance("Mail", "pending")],
  };
  const failingUpstreams = [failing("Orders", 500), failing("deleted", 900)];
  const concerns = trafficConcerns({ failingUpstreams, alerts: [alert] }, names);
  expect(concerns.map(({ title, subject }) => `${title}: ${subject}`)).toEqual([
    "The upstream is failing: Orders",
    "Errors: Stock",
  ]);
  expect(concerns[1].detail).toBe("They keep coming: now 3 per minute. See its log.");
  expect(concerns[1].actions[0].link.search).toEqual({ range: "15", api: "Stock", flag: "URS" });
});
