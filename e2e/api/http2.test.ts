import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { connect, constants } from "node:http2";
import { createServer } from "node:https";
import { connect as connectTcp, createServer as createTcpServer } from "node:net";
import { buffer, text } from "node:stream/consumers";
import { Client, StreamableHTTPClientTransport } from "@modelcontextprotocol/client";
import { Agent, fetch } from "undici";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { WebSocket, WebSocketServer } from "ws";
import { startEverything } from "../servers/everything.ts";
import { listen, startUpstream } from "../servers/http.ts";
import { generate } from "../servers/pki.ts";
import { waitFor } from "../servers/ports.ts";
import { send } from "../servers/postern.ts";
import { describeRequest, startSecureUpstream } from "../servers/secure-upstream.ts";
import { addApi, addKey, addMcp, endpoints, ON } from "./support/definitions.ts";
import { forTest } from "./support/lifecycle.ts";
import { saved, startSecureGateway, upload } from "./support/tls.ts";

const EVENTS = { "content-type": "text/event-stream" };
let gateway, ca, server, client, session;

function open(path, headers = {}, options = {}) {
  const stream = session.request({ ":path": path, ...headers }, options);
  return { stream, head: once(stream, "response").then(([head]) => head) };
}

async function ask(path, headers, body) {
  const { stream, head } = open(path, headers, { endStream: body === undefined });
  if (body !== undefined) stream.end(body);
  return { head: await head, status: (await head)[":status"], text: await text(stream) };
}

const secureUpstream = (handler, options) =>
  forTest(startSecureUpstream({ cert: server.cert, key: server.key, ...options }, handler));

beforeAll(async () => {
  ca = await generate("CA", { ca: true });
  [server, client] = await Promise.all([ca.issue("server", { hosts: ["127.0.0.1"] }), ca.issue("client")]);
  gateway = await startSecureGateway({
    http_server_options: {
      ssl_certificates: [saved(server.pair)],
      enable_http2: true,
      enable_websockets: true,
    },
    proxy_enable_http2: true,
    proxy_default_timeout: 2,
    postern: { upstream_authorities: [saved(ca.leaf)] },
  });
  await addApi(gateway, "http://127.0.0.1:1", {
    tyk: { server: { clientCertificates: { ...ON, allowlist: [await upload(gateway, ca.leaf)] } } },
  });
  session = connect(`https://127.0.0.1:${gateway.port}`, { ca: ca.leaf, cert: client.cert, key: client.key });
  await once(session, "connect");
});

afterAll(() => gateway.stop());

describe("from clients", () => {
  test("requests arrive as they would over HTTP/1.1, and pass the same checks", async () => {
    const upstream = await forTest(startUpstream());
    const guarded = { keyed: true, tyk: { server: { clientCertificates: { ...ON, allowlist: [ca.id] } } } };
    const api = await addApi(gateway, upstream.url, guarded, endpoints({ "DELETE /a": { block: ON } }));
    const { headers } = await addKey(gateway, api);
    const answer = await ask(
      `${api.path}/a?b=1`,
      { ...headers, ":method": "POST", cookie: ["a=1", "b=2"] },
      "no length is stated",
    );
    expect(JSON.parse(answer.text)).toMatchObject({
      url: "/a?b=1",
      body: "no length is stated",
      headers: {
        cookie: "a=1; b=2",
        "x-forwarded-for": "127.0.0.1",
        "x-forwarded-host": `127.0.0.1:${gateway.port}`,
      },
    });
    const status = async (method, more = headers) =>
      (await ask(`${api.path}/a`, { ...more, ":method": method })).status;
    expect([
      await status("GET", {}),
      await status("HEAD"),
      await status("DELETE"),
      await status("delete"),
    ]).toEqual([401, 200, 403, 400]);
    expect((await ask("/nowhere")).status).toBe(404);
    expect((await ask("/hello")).status).toBe(200);
    const control = { "x-tyk-authorization": gateway.env.TYK_GW_SECRET, ":method": "POST" };
    expect(
      (await ask("/tyk/keys/create", control, JSON.stringify({ access_rights: { [api.id]: {} } }))).status,
    ).toBe(200);

    const proxy = await addMcp(gateway, upstream.url, {
      tyk: { middleware: { mcpTools: { drop: { block: ON } } } },
    });
    const call = JSON.stringify({ jsonrpc: "2.0", id: 1, method: "tools/call", params: { name: "drop" } });
    expect(
      (await ask(proxy.path, { ":method": "POST", "content-type": "application/json" }, call)).status,
    ).toBe(403);
  });

  test("answers keep their cookies, and survive repeated headers and having no body", async () => {
    const upstream = await forTest(
      listen(({ url }, response) =>
        response
          .writeHead(Number(url.slice(1)), [
            "set-cookie",
            "a=1",
            "set-cookie",
            "b=2",
            "etag",
            "1",
            "etag",
            "2",
          ])
          .end(),
      ),
    );
    const api = await addApi(gateway, upstream.url);
    for (const status of [200, 204, 304])
      expect((await ask(`${api.path}/${status}`)).head).toMatchObject({
        ":status": status,
        "set-cookie": ["a=1", "b=2"],
        etag: "1, 2",
      });
  });

  test("a status that HTTP/2 does not have becomes 502", async () => {
    const upstream = await forTest(listen((_request, response) => response.writeHead(999).flushHeaders()));
    const { stream, head } = open(`${(await addApi(gateway, upstream.url)).path}/`);
    expect((await head)[":status"]).toBe(502);
    stream.close();
  });

  test("requests are validated, with every value of a repeated header", async () => {
    const post = {
      operationId: "add",
      parameters: [{ in: "header", name: "x-count", schema: { type: "integer" } }],
      requestBody: { content: { "application/json": { schema: { type: "object" } } } },
    };
    const api = await addApi(gateway, (await forTest(startUpstream())).url, {
      paths: { "/a": { post } },
      tyk: { middleware: { operations: { add: { validateRequest: ON } } } },
    });
    const status = async (count, body) =>
      (
        await ask(
          `${api.path}/a`,
          { ":method": "POST", "content-type": "application/json", "x-count": count },
          body,
        )
      ).status;
    expect([await status("1", "{}"), await status(["1", "x"], "{}"), await status("1", "[]")]).toEqual([
      200, 422, 422,
    ]);
  });

  test("a HEAD that its client gives up is recorded, and an upload to a dead upstream can finish", async () => {
    const upstream = await forTest(startUpstream(() => {}));
    const api = await addApi(gateway, upstream.url);
    const leaving = session.request({ ":path": `${api.path}/`, ":method": "HEAD" });
    await waitFor("the request", () => upstream.received.length > 0);
    leaving.close(constants.NGHTTP2_CANCEL);
    await waitFor("the record", async () => (await send(gateway.metricsUrl)).text.includes(api.id));

    const dead = await addApi(gateway, "http://127.0.0.1:1");
    const { stream, head } = open(`${dead.path}/`, { ":method": "PUT" });
    await once(stream.end(Buffer.alloc(2_000_000)).resume(), "close");
    expect([(await head)[":status"], stream.rstCode]).toEqual([500, constants.NGHTTP2_NO_ERROR]);
  });

  test("the official MCP client works over HTTP/2, and a WebSocket over TLS beside it", async () => {
    const proxy = await addMcp(gateway, (await forTest(startEverything())).url);
    const dispatcher = new Agent({ allowH2: true, connect: { ca: ca.leaf } });
    const host = new Client({ name: "tests", version: "1" });
    await host.connect(
      new StreamableHTTPClientTransport(new URL(`https://127.0.0.1:${gateway.port}${proxy.path}`), {
        fetch: (url, init) => fetch(url, { ...init, dispatcher }),
      }),
    );
    const { content } = await host.callTool({ name: "echo", arguments: { message: "hello" } });
    expect(content[0].text).toContain("hello");
    await host.close();
    await dispatcher.destroy();

    const sockets = new WebSocketServer({ host: "127.0.0.1", port: 0 });
    await once(
      sockets.on("connection", (socket) => socket.send("welcome")),
      "listening",
    );
    const api = await addApi(gateway, `http://127.0.0.1:${sockets.address().port}`);
    const socket = new WebSocket(`wss://127.0.0.1:${gateway.port}${api.path}/`, { ca: ca.leaf });
    expect(String((await once(socket, "message"))[0])).toBe("welcome");
    socket.terminate();
    sockets.close();
  });
});

describe.each([
  ["HTTP/1.1", (handler) => forTest(listen(handler))],
  ["HTTP/2", secureUpstream],
])("to an upstream that speaks %s", (_name, start) => {
  test("events arrive at once, and a client that leaves ends only its own stream", async () => {
    const responses = [];
    const left = [];
    const upstream = await start(({ url }, response) => {
      responses.push(response.once("close", () => left.push(url)));
      response.writeHead(200, EVENTS).write("data: 1\n\n");
    });
    const api = await addApi(gateway, upstream.url);
    const leaving = open(`${api.path}/leaving`);
    await once(leaving.stream, "data");
    const staying = open(`${api.path}/staying`);
    await once(staying.stream, "readable");
    leaving.stream.close(constants.NGHTTP2_CANCEL);
    await waitFor("the upstream to hear of it", () => left.length > 0);
    expect(left).toEqual(["/leaving"]);
    responses[1].end("data: 2\n\n");
    expect(await text(staying.stream)).toBe("data: 1\n\ndata: 2\n\n");
  });

  test("large bodies pass whole both ways, and one that breaks off does not look whole", async () => {
    const upstream = await start((request, response) =>
      request.url === "/broken"
        ? response.write("half", () => setTimeout(() => response.destroy(new Error("gone")), 20))
        : request.pipe(response),
    );
    const api = await addApi(gateway, upstream.url);
    const sent = randomBytes(6_000_000);
    const { stream } = open(`${api.path}/echo`, { ":method": "PUT" });
    expect((await buffer(stream.end(sent))).equals(sent)).toBe(true);
    await expect(ask(`${api.path}/broken`)).rejects.toThrow(/INTERNAL_ERROR/);
  });
});

describe("to upstreams", () => {
  test("requests share a connection, and none fails when the upstream retires it", async () => {
    const sessions = new Set();
    let count = 0;
    const upstream = await secureUpstream((request, response) => {
      sessions.add(request.stream.session);
      if (++count % 25 === 0) request.stream.session.close();
      return describeRequest(request, response);
    });
    const api = await addApi(gateway, upstream.url, { tyk: { server: { listenPath: { strip: true } } } });
    const body = { ":method": "POST" };
    const first = await ask(`${api.path}/`, body, "hello");
    expect(JSON.parse(first.text)).toMatchObject({
      http: "2.0",
      body: "hello",
      headers: { ":authority": `127.0.0.1:${upstream.port}` },
    });
    const lanes = Array.from({ length: 5 }, async () => {
      const found = [];
      for (let n = 0; n < 14; n++) found.push((await ask(`${api.path}/`)).status);
      return found;
    });
    expect(new Set((await Promise.all(lanes)).flat())).toEqual(new Set([200]));
    expect([upstream.requests(), sessions.size]).toEqual([71, 3]);
  });

  test("a large body that waits to be sent does not fail the requests beside it", async () => {
    const upstream = await secureUpstream(
      ({ method }, response) => method === "GET" && response.end("small"),
    );
    // The cache reads a body whole before it is sent.
    const api = await addApi(gateway, upstream.url, endpoints({ "POST /large": { cache: ON } }), {
      tyk: { middleware: { global: { cache: { ...ON, timeout: 60 } } } },
    });
    const body = Buffer.alloc(6_000_000);
    const large = [1, 2].map((n) =>
      session
        .request({ ":path": `${api.path}/large?n=${n}`, ":method": "POST", "content-length": body.length })
        .end(body),
    );
    await waitFor("the large requests", () => upstream.requests() === 2);
    expect((await ask(`${api.path}/`)).text).toBe("small");
    for (const stream of large) stream.close(constants.NGHTTP2_CANCEL);
  });

  test("a connection that has gone dead without a word fails one request, and not all that follow", async () => {
    const upstream = await secureUpstream();
    const paths = [];
    const firewall = createTcpServer((near) => {
      const far = connectTcp(upstream.port, "127.0.0.1");
      for (const socket of [near, far]) socket.on("error", () => {});
      paths.push(near.pipe(far).pipe(near));
    });
    await once(firewall.listen(0, "127.0.0.1"), "listening");
    const api = await addApi(
      gateway,
      `https://127.0.0.1:${firewall.address().port}`,
      endpoints({ "GET /hurried": { enforceTimeout: { ...ON, value: 1 } } }),
    );
    const status = async (path) => (await ask(api.path + path)).status;
    expect(await status("/")).toBe(200);
    paths[0].unpipe();
    expect([await status("/hurried"), await status("/")]).toEqual([504, 200]);
    firewall.close();
  });

  test("one that is silent times out, and one without HTTP/2 gets HTTP/1.1", async () => {
    const silent = await addApi(gateway, (await secureUpstream(() => {})).url);
    const waiting = ask(`${silent.path}/`);
    const old = createServer({ cert: server.cert, key: server.key }, ({ httpVersion }, response) =>
      response.end(httpVersion),
    );
    await once(old.listen(0, "127.0.0.1"), "listening");
    const api = await addApi(gateway, `https://127.0.0.1:${old.address().port}`);
    expect((await ask(`${api.path}/`)).text).toBe("1.1");
    old.close().closeAllConnections();
    expect((await waiting).status).toBe(504);
  });
});

test("a shutdown lets a running HTTP/2 request finish", async () => {
  let answer;
  const upstream = await forTest(listen((_request, response) => (answer = response)));
  const running = ask(`${(await addApi(gateway, upstream.url)).path}/`);
  await waitFor("the request", () => answer);
  const stopped = gateway.stop();
  await once(session, "goaway");
  answer.end("late");
  expect([(await running).text, await stopped]).toEqual(["late", 0]);
});
