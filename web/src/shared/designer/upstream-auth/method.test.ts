import { newMcpProxy, valueAt, withValueAt } from "@postern/schema";
import { expect, test } from "vitest";
import { BASIC, METHODS, methodsOf, withMethod, type Method } from "./method.ts";

const blank = newMcpProxy({ name: "a", serverUrl: "http://127.0.0.1:1/mcp", listenPath: "/a/" });
const all = Object.keys(METHODS) as Method[];

test("any method replaces any other, and going back to none leaves the definition as it was", () => {
  for (const first of all) {
    for (const second of all) {
      const edited = withMethod(withMethod(blank, first, blank), second, blank);
      expect(methodsOf(edited)).toEqual(second === "none" ? [] : [second]);
      expect(withMethod(edited, "none", blank)).toEqual(blank);
    }
  }
});

test("a saved method keeps its fields while another is chosen", () => {
  const saved = withValueAt(withMethod(blank, "basic", blank), [...BASIC, "username"], "ann");
  const edited = withMethod(saved, "password", saved);
  expect(valueAt(edited, BASIC)).toEqual({ enabled: false, username: "ann" });
  expect(withMethod(edited, "basic", saved)).toEqual(saved);
});
