import { TYK } from "@postern/schema";
import { afterAll, beforeAll, expect, test } from "vitest";
import { startUpstream } from "../servers/http.ts";
import { send, startPostern } from "../servers/postern.ts";
import { addApi, addMcp, definition, ON, succeed, uniqueId } from "./support/definitions.ts";
import { statusOf, tally } from "./support/requests.ts";

let gateway, echo;
beforeAll(async () => {
  [gateway, echo] = await Promise.all([
    startPostern("gateway", { env: { POSTERN_WORKERS: "2" } }),
    startUpstream(),
  ]);
});
afterAll(() => Promise.all([gateway.stop(), echo.close()]));

const failure = (status, message) => ({ status, body: { status: "error", message } });

test("health needs no secret, and everything under /tyk does", async () => {
  expect((await send(`${gateway.url}/hello`)).body).toMatchObject({
    status: "pass",
    description: "Tyk GW",
    details: { redis: { status: "pass" } },
  });
  expect((await send(`${gateway.url}/ready`)).body.description).toBe("Tyk GW Ready");
  for (const path of ["/apis/oas", "/keys/x", "/postern/cluster", "/reload", "/nothing"]) {
    expect(await gateway.control("GET", path, undefined, { "x-tyk-authorization": "wrong" })).toMatchObject(
      failure(403, "Attempted administrative access with invalid or missing key!"),
    );
  }
  expect(await gateway.control("PATCH", "/policies")).toMatchObject(failure(405, "Method not supported"));
  expect(await gateway.control("POST", "/mcps", "{")).toMatchObject(failure(400, "Request malformed"));
  for (const path of ["/reload", "/reload/group/", "/reload?block=true"]) {
    expect(await succeed(gateway.control("GET", path))).toEqual({ status: "ok", message: "" });
  }
});

test.each(["/apis/oas", "/mcps"])(
  "%s keeps a definition exactly as written, through its whole life",
  async (route) => {
    const document = definition(echo.url, {
      "x-mine": { empty: {}, nothing: null },
      tyk: { info: { id: "" }, middleware: {} },
    });
    const created = await succeed(gateway.control("POST", route, document));
    expect(created).toEqual({ key: expect.stringMatching(/^[0-9a-f]{32}$/), status: "ok", action: "added" });
    const path = `${route}/${created.key}`;
    document[TYK].info.id = created.key;
    expect((await gateway.control("GET", path)).text).toBe(JSON.stringify(document));
    expect(await succeed(gateway.control("GET", route))).toContainEqual(document);
    const url = `${gateway.url}${document[TYK].server.listenPath.value}mcp`;
    expect(await statusOf(url)).toBe(200);

    expect((await succeed(gateway.control("PUT", path, document))).action).toBe("modified");
    expect(await gateway.control("PUT", path, definition(echo.url))).toMatchObject(
      failure(400, expect.stringContaining("does not match")),
    );
    expect((await succeed(gateway.control("DELETE", path))).action).toBe("deleted");
    expect(await statusOf(url)).toBe(404);
    for (const method of ["GET", "DELETE"])
      expect(await gateway.control(method, path)).toMatchObject(failure(404, "API not found"));
  },
);

test("MCP proxies and REST APIs stay apart", async () => {
  const [rest, mcp] = [await addApi(gateway, echo.url), await addMcp(gateway, echo.url)];
  expect(await gateway.control("DELETE", `/mcps/${rest.id}`)).toMatchObject(
    failure(404, "API is not an MCP Proxy"),
  );
  expect((await gateway.control("POST", "/apis/oas", mcp.document)).status).toBe(409);
  expect(await succeed(gateway.control("GET", "/apis/oas"))).not.toContainEqual(mcp.document);
  expect(await succeed(gateway.control("GET", "/apis/oas?include_types=mcp"))).toContainEqual(mcp.document);
});

test("YAML is taken under any content type, and a dry run stores nothing", async () => {
  const id = uniqueId();
  const yaml = `openapi: 3.0\ninfo: { title: y, version: 1.10 }\n${TYK}: ${JSON.stringify(definition(echo.url, { id })[TYK])}`;
  const headers = { "content-type": "application/x-www-form-urlencoded" };
  expect((await succeed(gateway.control("POST", "/mcps?dryRun=true", yaml, headers))).info.version).toBe(
    "1.10",
  );
  expect((await gateway.control("GET", `/mcps/${id}`)).status).toBe(404);
});

test("large YAML is read as small YAML is, and its fault has a line", async () => {
  const document = definition(echo.url, { info: { description: "long ".repeat(60_000) } });
  const yaml = Object.entries(document)
    .map(([name, value]) => `${name}: ${JSON.stringify(value)}`)
    .join("\n");
  expect(await succeed(gateway.control("POST", "/apis/oas?dryRun=true", yaml))).toEqual(document);
  expect((await gateway.control("POST", "/apis/oas", `${yaml}\npaths: {}`)).body.errors[0].message).toMatch(
    /^Line 6: .*unique/,
  );
});

test("a broken definition is refused with the path of each fault, and changes nothing", async () => {
  const api = await addApi(gateway, echo.url);
  const broken = definition("localhost:9", { id: api.id, tyk: { info: { state: { active: "yes" } } } });
  const { status, body } = await gateway.control("PUT", `/apis/oas/${api.id}`, broken);
  expect([status, body.message]).toEqual([
    400,
    expect.stringMatching(/^Validation of API Definition failed\. Reason: /),
  ]);
  expect(body.errors.map(({ path }) => path.join("."))).toEqual([
    `${TYK}.info.state.active`,
    `${TYK}.upstream.url`,
  ]);
  expect(await statusOf(`${api.url}/`)).toBe(200);
  expect(await gateway.control("POST", "/apis/oas", { openapi: "3.0.3" })).toMatchObject(
    failure(400, `the payload should contain ${TYK}`),
  );
  expect(
    await gateway.control("POST", "/apis/oas", definition(echo.url, { tyk: { info: { id: "../x" } } })),
  ).toMatchObject(failure(400, "Invalid API ID"));
  expect(
    (await gateway.control("POST", `/apis/oas?base_api_id=${api.id}`, definition(echo.url))).status,
  ).toBe(422);
});

test("a field that is not applied is named, and one that would restrict access is refused", async () => {
  const logged = definition(echo.url, { tyk: { server: { detailedActivityLogs: ON } } });
  expect((await succeed(gateway.control("POST", "/apis/oas", logged))).warnings).toEqual([
    { path: [TYK, "server", "detailedActivityLogs"], message: "Postern does not apply this field" },
  ]);
  const guarded = definition(echo.url, {
    tyk: { server: { authentication: { oidc: ON, enabled: true } } },
  });
  expect(await gateway.control("POST", "/apis/oas", guarded)).toMatchObject(
    failure(400, expect.stringContaining("authentication.oidc")),
  );
});

test("of several APIs that race for one listen path, one gets it and the others are told which", async () => {
  const tyk = { server: { listenPath: { value: `/${uniqueId()}/` } } };
  const answers = await Promise.all(
    Array.from({ length: 6 }, () => gateway.control("POST", "/apis/oas", definition(echo.url, { tyk }))),
  );
  expect(tally(answers.map(({ status }) => status))).toEqual({ 200: 1, 409: 5 });
  expect(answers.find(({ status }) => status === 409).body.message).toContain(
    answers.find(({ status }) => status === 200).body.key,
  );
});

test("a write with a stale ETag is refused", async () => {
  const { id, document } = await addMcp(gateway, echo.url);
  const stale = { "if-match": (await gateway.control("GET", `/mcps/${id}`)).headers.get("etag") };
  await succeed(gateway.control("PUT", `/mcps/${id}`, document, stale));
  expect((await gateway.control("PUT", `/mcps/${id}`, document, stale)).status).toBe(412);
  expect((await gateway.control("DELETE", `/mcps/${id}`, undefined, stale)).status).toBe(412);
  expect((await gateway.control("POST", "/mcps", document, { "if-none-match": "*" })).status).toBe(412);
});

test("20 changes under load, one of them broken, fail no request and are each live when they return", async () => {
  const api = await addApi(gateway, `${echo.url}/v0`);
  let isChanging = true;
  const seen = [];
  const load = Array.from({ length: 4 }, async () => {
    for (let n = 0; isChanging && n < 5000; n++) seen.push(await statusOf(`${api.url}/x`));
  });
  for (let version = 1; version <= 20; version++) {
    const isBroken = version === 10;
    const { status } = await gateway.control(
      "PUT",
      `/apis/oas/${api.id}`,
      definition(isBroken ? "nowhere" : `${echo.url}/v${version}`, { id: api.id }),
    );
    const answers = await Promise.all(Array.from({ length: 4 }, () => send(`${api.url}/x`)));
    expect([status, ...new Set(answers.map(({ body }) => body.url))]).toEqual(
      isBroken ? [400, "/v9/x"] : [200, `/v${version}/x`],
    );
  }
  isChanging = false;
  await Promise.all(load);
  expect([...new Set(seen)]).toEqual([200]);
});

test("policies follow Tyk's routes and messages", async () => {
  const policy = { id: uniqueId(), name: "Gold", rate: 5, per: 1 };
  const path = `/policies/${policy.id}`;
  expect(await succeed(gateway.control("POST", "/policies", policy))).toEqual({
    key: policy.id,
    status: "ok",
    action: "added",
  });
  expect(await succeed(gateway.control("GET", path))).toEqual(policy);
  expect(await succeed(gateway.control("GET", "/policies"))).toContainEqual(policy);
  expect(await gateway.control("POST", "/policies", { name: "x" })).toMatchObject(
    failure(400, "Unable to create policy without id."),
  );
  expect(await gateway.control("PUT", path, { id: "other" })).toMatchObject(
    failure(400, expect.stringContaining("does not match")),
  );
  expect((await gateway.control("POST", "/policies", { id: "a/b" })).status).toBe(400);
  await succeed(gateway.control("DELETE", path));
  expect(await gateway.control("GET", path)).toMatchObject(failure(404, "Policy not found"));
  expect(await gateway.control("DELETE", path)).toMatchObject(failure(500, "Delete failed"));
});
