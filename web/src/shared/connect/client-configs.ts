import type { ApiSummary } from "@postern/schema";
import { slugOf } from "../format.ts";

export interface Target extends Pick<ApiSummary, "kind" | "name" | "clientPath" | "tokenLocations"> {
  domain?: string;
  /** How a request names this API among the versions that share its URL. */
  versioning?: { name: string; location: string; key: string };
}

export interface ClientConfig {
  client: string;
  /** Where the text goes. */
  instruction: string;
  text: string;
}

interface Connection {
  url: string;
  header?: { name: string; value: string };
}

export interface Credential {
  /** Goes wherever the API reads its key or token. */
  token?: string;
  /** A whole header, in place of that. */
  header?: Connection["header"];
  /** MCP clients get their token themselves. curl still needs one. */
  signsIn?: boolean;
  /** Of the clients here, only curl can be told to present one. */
  hasCertificate?: boolean;
}

export function clientUrl(
  gatewayUrl: string,
  { clientPath, domain }: Pick<Target, "clientPath" | "domain">,
): string {
  const base = gatewayUrl.replace(/\/+$/, "");
  if (!domain) return base + clientPath;
  const { protocol, port } = new URL(base);
  return `${protocol}//${domain}${port && !/:\d+$/.test(domain) ? `:${port}` : ""}${clientPath}`;
}

/** A header is best, as URLs end up in logs. */
function connectionTo(
  url: string,
  { header, query, cookie }: Target["tokenLocations"],
  { token, header: whole }: Credential,
): Connection {
  if (token === undefined) return { url, header: whole };
  if (header)
    return {
      url,
      header: { name: header, value: /^authorization$/i.test(header) ? `Bearer ${token}` : token },
    };
  if (cookie) return { url, header: { name: "Cookie", value: `${cookie}=${token}` } };
  return { url: query ? `${url}?${new URLSearchParams({ [query]: token }).toString()}` : url };
}

const json = (value: unknown): string => JSON.stringify(value, null, 2);
const quoted = (text: string): string => `'${text.replaceAll("'", String.raw`'\''`)}'`;
const command = (...lines: string[]): string => lines.join(" \\\n  ");

function headerOptions(header: Connection["header"]): string[] {
  return header ? [`--header ${quoted(`${header.name}: ${header.value}`)}`] : [];
}

function curlOptions({ header }: Connection, { hasCertificate }: Credential): string[] {
  return [...(hasCertificate ? ["--cert client.pem --key client.key"] : []), ...headerOptions(header)];
}

const INITIALIZE = {
  jsonrpc: "2.0",
  id: 1,
  method: "initialize",
  params: { protocolVersion: "2025-11-25", capabilities: {}, clientInfo: { name: "curl", version: "1" } },
};

/** Claude Desktop's file takes only local commands, so mcp-remote bridges it to HTTP. */
function bridged({ url, header }: Connection): unknown {
  return {
    command: "npx",
    args: [
      "-y",
      "mcp-remote",
      url,
      ...(url.startsWith("http:") ? ["--allow-http"] : []),
      // The value goes through a variable because a space in an argument is split on Windows.
      ...(header ? ["--header", `${header.name}:\${POSTERN_KEY}`] : []),
    ],
    env: header && { POSTERN_KEY: header.value },
  };
}

function restCommand(gatewayUrl: string, target: Target, credential: Credential): string {
  const { name = "", location, key = "" } = target.versioning ?? {};
  let url = clientUrl(gatewayUrl, target);
  if (location === "url") url = url.replace(/\/?$/, `/${encodeURIComponent(name)}/`);
  const connection = connectionTo(url, target.tokenLocations, credential);
  const query =
    location === "url-param"
      ? `${connection.url.includes("?") ? "&" : "?"}${new URLSearchParams({ [key]: name }).toString()}`
      : "";
  return command(
    `curl ${quoted(connection.url + query)}`,
    ...curlOptions(connection, credential),
    ...headerOptions(location === "header" ? { name: key, value: name } : undefined),
  );
}

export function clientConfigs(
  gatewayUrl: string,
  target: Target,
  given: string | Credential,
): ClientConfig[] {
  const credential = typeof given === "string" ? { token: given } : given;
  const address = clientUrl(gatewayUrl, target);
  const byHand = connectionTo(address, target.tokenLocations, credential);
  const connection: Connection = credential.signsIn ? { url: address } : byHand;
  const { url, header } = connection;
  const name = slugOf(target.name);
  const headers = header && { [header.name]: header.value };
  const headerOption = headerOptions(header);
  const curl = [`curl ${quoted(byHand.url)}`, ...curlOptions(byHand, credential)];
  if (target.kind === "rest")
    return [
      {
        client: "curl",
        instruction: "Run this in a terminal, with an endpoint's path added to the URL.",
        text: restCommand(gatewayUrl, target, credential),
      },
    ];
  return [
    {
      client: "VS Code",
      instruction: "Add this to .vscode/mcp.json.",
      text: json({ servers: { [name]: { type: "http", url, headers } } }),
    },
    {
      client: "Claude Code",
      instruction: "Run this in a terminal.",
      text: command(`claude mcp add --transport http ${name} ${quoted(url)}`, ...headerOption),
    },
    {
      client: "Claude Desktop",
      instruction: "Add this to claude_desktop_config.json, and restart the app. It needs Node.js.",
      text: json({ mcpServers: { [name]: bridged(connection) } }),
    },
    {
      client: "Cursor",
      instruction: "Add this to ~/.cursor/mcp.json.",
      text: json({ mcpServers: { [name]: { url, headers } } }),
    },
    {
      client: "curl",
      instruction: "Run this in a terminal. The server answers with its name and capabilities.",
      text: command(
        ...curl,
        "--header 'Content-Type: application/json'",
        "--header 'Accept: application/json, text/event-stream'",
        `--data ${quoted(JSON.stringify(INITIALIZE))}`,
      ),
    },
  ];
}
