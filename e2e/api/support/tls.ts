import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { request } from "node:https";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { connect } from "node:tls";
import { SECRET, startPostern } from "../../servers/postern.ts";
import { scratchFolder } from "../../servers/process.ts";
import { succeed } from "./definitions.ts";

export function saved(content, name = "certificate.pem", folder = scratchFolder()) {
  writeFileSync(join(folder, name), content);
  return join(folder, name);
}

// Every name leads to loopback. Tests of what the server shows verify it themselves.
const dialling = (port, { name, as, ...options }) => ({
  host: "127.0.0.1",
  port,
  servername: name ?? "",
  rejectUnauthorized: false,
  cert: as?.cert,
  key: as?.key,
  ...options,
});

/** One request on a connection of its own, under `name` and showing the certificate `as`. Fails as `{ error }`. */
export async function secureRequest(port, path, { body, headers, ...options } = {}) {
  const host = options.name ?? "127.0.0.1";
  const outgoing = request({ ...dialling(port, options), path, agent: false, headers: { host, ...headers } });
  try {
    const [response] = await once(outgoing.end(body), "response");
    const answer = await text(response);
    const isJson = response.headers["content-type"]?.includes("json");
    return {
      status: response.statusCode,
      headers: response.headers,
      text: answer,
      body: isJson && JSON.parse(answer),
    };
  } catch (error) {
    return { error: error.code };
  }
}

export async function handshake(port, options = {}) {
  const socket = connect(dialling(port, options));
  try {
    await once(socket, "secureConnect");
    const { subject, issuerCertificate } = socket.getPeerCertificate(true);
    return {
      shown: subject.CN,
      issuer: issuerCertificate?.subject.CN,
      isVerified: socket.authorized,
      protocol: socket.getProtocol(),
      cipher: socket.getCipher().standardName,
      alpn: socket.alpnProtocol,
    };
  } catch (error) {
    return { error: error.code };
  } finally {
    socket.destroy();
  }
}

/** A gateway with `use_ssl`. `control` reaches its Control API with `controlOptions`. */
export async function startSecureGateway({ http_server_options, ...config }, { env, controlOptions } = {}) {
  const instance = await startPostern("gateway", {
    config: { ...config, http_server_options: { use_ssl: true, ...http_server_options } },
    env,
  });
  const port = Number(instance.env.TYK_GW_LISTENPORT);
  const control = (method, path, body) =>
    secureRequest(config.control_api_port ?? port, `/tyk${path}`, {
      ...controlOptions,
      method,
      headers: { "x-tyk-authorization": SECRET },
      body: typeof body === "string" ? body : JSON.stringify(body),
    });
  return { ...instance, port, control, get: (path, options) => secureRequest(port, path, options) };
}

/** Stores a certificate, and returns its id. */
export const upload = async (gateway, pem) => (await succeed(gateway.control("POST", "/certs", pem))).id;
