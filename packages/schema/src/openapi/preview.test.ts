import { expect, test } from "vitest";
import { POSTERN, TYK } from "../definition/model.ts";
import { eventHandlersOf } from "../events/handlers.ts";
import { definitionFromOpenApi } from "./create.ts";
import { previewImport } from "./preview.ts";

test("a webhook is left out of a plain document, and pointed out in a whole definition", () => {
  const plain = { openapi: "3.0.3", info: { title: "t", version: "1" }, paths: {} };
  const eventHandlers = [
    { enabled: true, trigger: "KeyExpired", type: "webhook", url: "https://theirs.test/" },
  ];
  const preview = (base) =>
    previewImport(
      { ok: true, document: { ...base, [POSTERN]: { eventHandlers } }, warnings: [] } as never,
      {},
    );
  const left = preview(plain);
  expect(left.definition).toHaveProperty([TYK]);
  expect(eventHandlersOf(left.definition)).toEqual([]);
  expect(left.warnings).toMatchObject([{ path: [POSTERN, "eventHandlers"] }]);
  const whole = preview(definitionFromOpenApi(plain, "https://upstream.test/"));
  expect(eventHandlersOf(whole.definition)).toHaveLength(1);
  expect(whole.warnings).toMatchObject([{ path: [POSTERN, "eventHandlers", 0] }]);
});
