import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { checkDefinition } from "@postern/schema";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { startUpstream } from "../servers/http.ts";
import { freePort } from "../servers/ports.ts";
import { send, startPostern } from "../servers/postern.ts";
import { scratchFolder } from "../servers/process.ts";
import {
  addApi,
  addKey,
  addMcp,
  addPolicy,
  definition,
  endpoints,
  ON,
  succeed,
} from "./support/definitions.ts";
import { gatewayForTest } from "./support/lifecycle.ts";
import { rpc } from "./support/mcp.ts";

const AWKWARD = 'Say "please" & <wait>\\\n';
const XML = { headers: { "content-type": "text/xml; charset=utf-8" } };
const BLOCKED = endpoints({ "GET /no": { block: ON } });

function folderWith(files) {
  const folder = scratchFolder();
  for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);
  return folder;
}

/** Answers `/<status>` with that status, and with the request's body, packed if that is asked for. */
function oblige({ url, body, headers }, response) {
  const isPacked = headers["accept-encoding"] === "gzip";
  const sent = {
    "content-type": "text/plain",
    "retry-after": "9",
    etag: '"1"',
    ...(isPacked && { "content-encoding": "gzip" }),
  };
  response.writeHead(Number(url.slice(1)) || 404, sent).end(isPacked ? gzipSync(body) : body);
}

let gateway, upstream;
beforeAll(async () => {
  const config = {
    template_path: folderWith({
      "error.json": '{"general":"{{.Message}}","status":{{.StatusCode}}}',
      "error.xml": "<general>{{.Message}}</general>",
      "error_401.json": '{"unauthorised":"{{.Message}}"}',
      "error_403.xml": "<forbidden>{{.Message}}</forbidden>",
      "sorry.json": '{"sorry":"{{.Message}}"}',
      "sorry.xml": "<sorry>{{.Message}}</sorry>",
    }),
    override_messages: {
      "auth.auth_field_missing": { message: AWKWARD },
      "auth.key_not_found": { message: "Unknown key", code: 402 },
      "auth.key_is_invalid": { message: "Unusable key" },
      "auth.no_such_refusal": { message: "Gone" },
    },
    error_overrides: {
      "5xx": [
        {
          match: { flag: "UCF" },
          response: {
            status_code: 503,
            template: "sorry",
            message: "Closed",
            headers: { "Retry-After": "60" },
          },
        },
      ],
      418: [{ response: { message: "From the config" } }],
    },
  };
  [gateway, upstream] = await Promise.all([startPostern("gateway", { config }), startUpstream(oblige)]);
});
afterAll(() => Promise.all([gateway.stop(), upstream.close()]));

const overriding = (value, enabled = true) => ({ tyk: { errorOverrides: { enabled, value } } });
const ask = (api, status, body, headers) => send(`${api.url}/${status}`, { method: "POST", body, headers });

describe("error templates", () => {
  test("the status's own file comes first, and the message is escaped for its format", async () => {
    const { url } = await addApi(gateway, upstream.url, BLOCKED, { keyed: true });
    expect(await send(`${url}/`)).toMatchObject({ status: 401, body: { unauthorised: AWKWARD } });
    const inXml = await send(`${url}/`, XML);
    expect(inXml.text).toBe("<general>Say &quot;please&quot; &amp; &lt;wait&gt;\\\n</general>");
    expect([inXml.headers.get("content-type"), inXml.headers.get("x-generator")]).toEqual([
      "text/xml",
      "tyk.io",
    ]);
    expect((await send(`${url}/no`)).body).toEqual({
      general: "Requested endpoint is forbidden",
      status: 403,
    });
    expect((await send(`${url}/no`, XML)).text).toBe(
      "<forbidden>Requested endpoint is forbidden</forbidden>",
    );
  });

  test("leave alone the upstream's errors, and a path that is no API's", async () => {
    expect(await ask(await addApi(gateway, upstream.url), 401, "theirs")).toMatchObject({
      status: 401,
      text: "theirs",
    });
    expect(await send(`${gateway.url}/nowhere`)).toMatchObject({ status: 404, text: "Not Found" });
  });

  test("XML falls back to error.json, and a broken file to the next in line", async () => {
    const template_path = folderWith({
      "error.json": '{"only":"{{.Message}}"}',
      "error.xml": "{{if}}",
      "error_401.json": "{{upper 1}}",
    });
    const own = await gatewayForTest({ config: { template_path } });
    const { url } = await addApi(own, upstream.url, { keyed: true });
    expect((await send(`${url}/`, XML)).body).toEqual({ only: "Authorization field missing" });
    expect(await send(`${url}/`)).toMatchObject({
      status: 401,
      body: { error: "Authorization field missing" },
    });
    await expect.poll(own.output).toMatch(/error\.xml is not used\. Line 1[^]*status 401 failed at line 1/);
  });
});

describe("the config", () => {
  test("override_messages rewords refusals of a key, and warns of an id that it does not know", async () => {
    const api = await addApi(gateway, upstream.url, { keyed: true });
    const unknown = await send(`${api.url}/`, { headers: { authorization: "no-such-key" } });
    expect(unknown).toMatchObject({ status: 402, body: { general: "Unknown key", status: 402 } });
    const policy = await addPolicy(gateway, { access_rights: { [api.id]: {} } });
    const unusable = await addKey(gateway, undefined, { apply_policies: [policy] });
    await succeed(gateway.control("DELETE", `/policies/${policy}`));
    expect(await send(`${api.url}/`, unusable)).toMatchObject({
      status: 403,
      body: { general: "Unusable key" },
    });
    expect(gateway.output()).toMatch(/auth\.no_such_refusal.*does not apply/);
  });

  test("error_overrides holds for every API, after the API's own rules", async () => {
    const down = await addApi(gateway, `http://127.0.0.1:${await freePort()}`);
    const answer = await send(`${down.url}/`);
    expect([answer.status, answer.body, answer.headers.get("retry-after")]).toEqual([
      503,
      { sorry: "Closed" },
      "60",
    ]);
    expect((await send(`${down.url}/`, XML)).text).toBe("<sorry>Closed</sorry>");
    const own = { "4xx": [{ response: { body: "own" } }] };
    const [on, off] = await Promise.all(
      [true, false].map((enabled) => addApi(gateway, upstream.url, overriding(own, enabled))),
    );
    expect(await (await fetch(`${on.url}/418`)).text()).toBe("own");
    expect((await ask(off, 418)).body.general).toBe("From the config");
  });

  test("a body that is no template stops the start", async () => {
    const config = { error_overrides: { 500: [{ response: { body: "{{nope}}" } }] } };
    await expect(startPostern("gateway", { config })).rejects.toThrow(/response\.body.*no function "nope"/);
  });

  test("an MCP message still gets a JSON-RPC error, and its server's errors pass", async () => {
    const keyed = await addMcp(gateway, upstream.url, { keyed: true });
    expect((await rpc(keyed.url, "ping")).message).toMatchObject({
      id: 7,
      error: { code: -32_001, message: AWKWARD },
    });
    const down = await addMcp(gateway, `http://127.0.0.1:${await freePort()}`);
    expect(await rpc(down.url, "ping")).toMatchObject({
      status: 500,
      message: { id: 7, error: { code: -32_603 } },
    });
  });
});

describe("a definition's overrides", () => {
  test("replace a refusal by flag or message, and keep Retry-After and CORS", async () => {
    const api = await addApi(
      gateway,
      upstream.url,
      BLOCKED,
      {
        tyk: { upstream: { rateLimit: { ...ON, rate: 1, per: "1h" } }, middleware: { global: { cors: ON } } },
      },
      overriding({
        "4xx": [
          { match: { flag: "QEX" }, response: { message: "Not this one" } },
          { match: { messagePattern: "(?i)FORBIDDEN$" }, response: { statusCode: 204 } },
          { response: { message: "Nor this one" } },
        ],
        429: [
          {
            match: { flag: "RLT" },
            response: {
              statusCode: 503,
              body: '{"title":"{{.Message}}","status":{{.StatusCode}}}',
              headers: { "Content-Type": "application/problem+json" },
            },
          },
        ],
      }),
    );
    expect(await send(`${api.url}/no`)).toMatchObject({ status: 204, text: "" });
    await ask(api, 200);
    const { status, body, headers } = await ask(api, 200, "", { origin: "https://app.example" });
    expect([status, body]).toEqual([503, { title: "API Rate Limit Exceeded", status: 503 }]);
    expect(Object.fromEntries(headers)).toMatchObject({
      "content-type": "application/problem+json",
      "access-control-allow-origin": "*",
      "retry-after": expect.stringMatching(/^\d+$/),
    });
  });

  test("replace the upstream's errors by status, field or pattern", async () => {
    const api = await addApi(
      gateway,
      upstream.url,
      { tyk: { middleware: { global: { cors: ON } } } },
      overriding({
        404: [{ response: { statusCode: 410, headers: { "x-why": "gone" } } }],
        409: [
          {
            match: { bodyField: "faults.0.code", bodyValue: "17" },
            response: { statusCode: 422, message: 'By "field"' },
          },
          { match: { messagePattern: "stack ?trace" }, response: { template: "sorry" } },
        ],
        "5xx": [{ match: { flag: "URS" }, response: { message: "Hidden" } }],
      }),
    );
    const moved = await ask(api, 404, "kept");
    expect([moved.status, moved.text, moved.headers.get("x-why")]).toEqual([410, "kept", "gone"]);
    const packed = { "accept-encoding": "zstd,gzip", origin: "https://app.example" };
    expect(await ask(api, 409, '{"faults":[{"code":17}]}', packed)).toMatchObject({
      status: 422,
      body: { general: 'By "field"', status: 422 },
    });
    expect((await ask(api, 409, "a stack trace", packed)).body).toEqual({ sorry: "Conflict" });
    expect(await ask(api, 409, "harmless", packed)).toMatchObject({ status: 409, text: "harmless" });
    expect(await ask(api, 200, "a stack trace")).toMatchObject({ status: 200, text: "a stack trace" });
    const { body, headers } = await ask(api, 502, "private", packed);
    expect(body).toEqual({ general: "Hidden", status: 502 });
    expect(
      ["retry-after", "access-control-allow-origin", "etag", "content-encoding"].map((name) =>
        headers.get(name),
      ),
    ).toEqual(["9", "*", null, null]);
    expect(await send(`${api.url}/500`, { method: "HEAD" })).toMatchObject({ status: 500, text: "" });
  });

  test("spare a response transform the body that they throw away", async () => {
    const transformResponseBody = { ...ON, body: btoa("{{.a}}") };
    const rules = overriding({ 503: [{ response: { message: "Later" } }] });
    const api = await addApi(
      gateway,
      upstream.url,
      endpoints({ "POST /503": { transformResponseBody } }),
      rules,
    );
    expect(await ask(api, 503, "<html>")).toMatchObject({ status: 503, body: { general: "Later" } });
  });

  test.each([
    [{ response: { body: "\n{{.Message" } }, /response\.body: Line 2/],
    [{ response: { template: "../sorry" } }, /response\.template: There is no such file/],
    [{ response: { headers: { "Content-Length": "1" } } }, /Content-Length: The gateway sets/],
    [{ match: { bodyField: "a" }, response: { message: "m" } }, /match\.bodyValue: Set/],
  ])("are refused with the field at fault: %#", async (rule, message) => {
    const answer = await gateway.control(
      "POST",
      "/apis/oas",
      definition(upstream.url, overriding({ 500: [rule] })),
    );
    expect(answer).toMatchObject({ status: 400, text: expect.stringMatching(message) });
  });

  test("are warned of where they have no effect", () => {
    const rules = [
      { match: { flag: "XYZ" }, response: { body: "b", template: "sorry", message: "m" } },
      { response: {} },
      { response: { message: "m" } },
    ];
    const { warnings } = checkDefinition(definition(upstream.url, overriding({ 500: rules })), "rest");
    expect(warnings.map(({ path }) => path.slice(4).join("."))).toEqual([
      "0.match.flag",
      "0.response.template",
      "0.response.message",
      "1.response",
      "2",
    ]);
  });
});
