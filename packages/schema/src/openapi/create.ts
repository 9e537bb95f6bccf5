import { listenPathFault, listenPathIdentity } from "../definition/listen-path.ts";
import { POSTERN, TYK } from "../definition/model.ts";
import { verdict, type Checked, type Finding } from "../findings.ts";
import { valueAt, withValueAt, type JsonObject } from "../json.ts";
import { withImportOptions, type ImportOptions } from "./options.ts";
import type { OpenApi } from "./reading.ts";
import { OpenApiFault } from "./refs.ts";
import { pathOfServer, upstreamOf, withBasePath } from "./servers.ts";
import { updateDefinition } from "./update.ts";

const MAX_NAME_LENGTH = 256;
const MAX_SLUG_LENGTH = 48;
/** Whoever wrote a document must not get the keys of the API's callers, or the gateway's secrets, by a webhook in it. */
const HANDLERS = [POSTERN, "eventHandlers"];

export function untakenHandlers(document: JsonObject): Finding[] {
  const message = "Not taken from the document: add event handlers to the API yourself";
  return valueAt(document, HANDLERS) === undefined ? [] : [{ path: HANDLERS, message }];
}

function titleOf(document: JsonObject): string {
  const title = valueAt(document, ["info", "title"]);
  return (typeof title === "string" && title.trim().slice(0, MAX_NAME_LENGTH)) || "Imported API";
}

function withExtension(document: JsonObject, upstreamUrl: string, listenPath: string): JsonObject {
  return {
    ...withValueAt(document, HANDLERS, undefined),
    [TYK]: {
      info: { name: titleOf(document), state: { active: true } },
      server: { listenPath: { value: listenPath, strip: true } },
      upstream: { url: upstreamUrl },
      middleware: { global: { contextVariables: { enabled: true }, trafficLogs: { enabled: true } } },
    },
  };
}

/** A listen path made from a name, which no other API has. */
export function freeListenPath(name: string, taken: readonly string[] = []): string {
  const letters = name.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase().slice(0, MAX_SLUG_LENGTH);
  const slug = letters.match(/[a-z\d]+/g)?.join("-") ?? "api";
  const used = new Set(taken.map(listenPathIdentity));
  for (let count = 1; ; count++) {
    const path = count === 1 ? `/${slug}/` : `/${slug}-${count}/`;
    if (!used.has(listenPathIdentity(path)) && !listenPathFault(path)) return path;
  }
}

/** A REST API with the safe defaults: it needs a key, and the key never reaches the upstream. */
export function definitionFromOpenApi(
  document: JsonObject,
  upstreamUrl: string,
  takenListenPaths: readonly string[] = [],
): JsonObject {
  let name = "gatewayKey";
  for (let count = 2; valueAt(document, ["components", "securitySchemes", name]); count++)
    name = `gatewayKey${count}`;
  const scheme = { type: "apiKey", in: "header", name: "Authorization" };
  const secured = withValueAt(document, ["components", "securitySchemes", name], scheme);
  const listenPath = freeListenPath(titleOf(document), takenListenPaths);
  return withValueAt(
    withExtension({ ...secured, security: [{ [name]: [] }] }, upstreamUrl, listenPath),
    [TYK, "server", "authentication"],
    { enabled: true, stripAuthorizationData: true, securitySchemes: { [name]: { enabled: true } } },
  );
}

function applyOptions(
  definition: JsonObject,
  { format, document }: OpenApi,
  options: ImportOptions,
  warnings: Finding[],
): Checked<JsonObject> {
  // Swagger keeps the host apart from basePath, so another host does not replace it.
  const server = format === "swagger-2" ? valueAt(document, ["servers", 0, "url"]) : undefined;
  const basePath = typeof server === "string" ? pathOfServer(server) : "";
  const upstreamURL = options.upstreamURL && withBasePath(options.upstreamURL, basePath);
  try {
    return verdict(withImportOptions(definition, { ...options, upstreamURL }), [], warnings);
  } catch (error) {
    if (!(error instanceof OpenApiFault)) throw error;
    return { ok: false, errors: [{ path: error.path, message: error.message }], warnings };
  }
}

/** Tyk's import, with Tyk's defaults: the listen path is `/`, and no key is needed. */
export function importDefinition(openApi: OpenApi, options: ImportOptions): Checked<JsonObject> {
  const { document, warnings } = openApi;
  const refuse = (error: Finding): Checked<JsonObject> => ({ ok: false, errors: [error], warnings });
  if (document[TYK]) return refuse({ path: [], message: `the import payload should not contain ${TYK}` });
  const upstream = upstreamOf(document);
  if (upstream.url === undefined && !options.upstreamURL)
    return refuse({ path: ["servers"], message: `${upstream.reason}. Give the upstream as upstreamURL` });
  return applyOptions(withExtension(document, upstream.url ?? "", "/"), openApi, options, [
    ...warnings,
    ...untakenHandlers(document),
  ]);
}

/** Tyk's PATCH: the OpenAPI part is replaced, and so is each extension that the document brings. */
export function patchDefinition(
  current: JsonObject,
  openApi: OpenApi,
  options: ImportOptions,
): Checked<JsonObject> {
  const { definition, warnings } = updateDefinition(current, openApi.document);
  return applyOptions(definition, openApi, options, [...warnings, ...openApi.warnings]);
}
