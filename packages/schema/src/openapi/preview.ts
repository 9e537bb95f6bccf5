import { checkDefinition } from "../definition/check.ts";
import { TYK } from "../definition/model.ts";
import { eventHandlersOf } from "../events/handlers.ts";
import type { Finding } from "../findings.ts";
import { valueAt, withValueAt, type JsonObject } from "../json.ts";
import { definitionFromOpenApi, untakenHandlers } from "./create.ts";
import { isGatewayExtension, withoutExtensions } from "./extensions.ts";
import { requiredSchemes } from "./options.ts";
import type { DocumentFormat, Reading } from "./reading.ts";
import { upstreamOf } from "./servers.ts";
import { listEndpoints, updateDefinition, type ListedEndpoint, type Update } from "./update.ts";

const UPSTREAM_URL = [TYK, "upstream", "url"];

export interface ImportPreview {
  format?: DocumentFormat;
  definition?: JsonObject;
  askForUpstream?: { reason: string; basePath: string };
  endpoints: Record<"all" | "added" | "removed", ListedEndpoint[]>;
  errors: (Finding & { line?: number })[];
  warnings: Finding[];
}

interface Circumstances {
  /** The definition to update. Without one, a new API is made. */
  draft?: JsonObject;
  /** Where the document was fetched from. */
  url?: string;
  takenListenPaths?: readonly string[];
}

function updated(draft: JsonObject, document: JsonObject): Update {
  const update = updateDefinition(draft, withoutExtensions(document));
  const untaken = Object.keys(document)
    .filter(isGatewayExtension)
    .map((name) => ({
      path: [name],
      message: "Not taken from the document: the API keeps its own settings",
    }));
  return { ...update, warnings: [...untaken, ...update.warnings] };
}

function webhookWarnings(definition: JsonObject): Finding[] {
  const message = "This webhook can be sent callers' keys. Keep it only if you trust its receiver";
  return eventHandlersOf(definition).flatMap(({ path, handler }) =>
    handler.type === "webhook" ? [{ path, message }] : [],
  );
}

function created(document: JsonObject, takenListenPaths: Circumstances["takenListenPaths"]): Update {
  const definition = document[TYK] ? document : definitionFromOpenApi(document, "", takenListenPaths);
  const message =
    "Callers present a key of the gateway in place of this. If the upstream needs a credential, add it as a request header";
  const isReplaced = definition !== document && requiredSchemes(document).length > 0;
  const warnings = [
    ...(isReplaced ? [{ path: ["security"], message }] : []),
    ...(definition === document ? webhookWarnings(document) : untakenHandlers(document)),
  ];
  return { definition, added: listEndpoints(definition), removed: [], warnings };
}

/** What importing a document would give. A missing upstream is a question for the user, and no error. */
export function previewImport(
  reading: Reading,
  { draft, url, takenListenPaths }: Circumstances,
): ImportPreview {
  if (!reading.ok) {
    const { format, errors, warnings } = reading;
    return { format, endpoints: { all: [], added: [], removed: [] }, errors, warnings };
  }
  const { format, document } = reading;
  const result = draft ? updated(draft, document) : created(document, takenListenPaths);
  const upstream = valueAt(result.definition, UPSTREAM_URL) ? undefined : upstreamOf(document, url);
  const withUpstream = (fallback: string): JsonObject =>
    upstream ? withValueAt(result.definition, UPSTREAM_URL, upstream.url ?? fallback) : result.definition;
  const { errors, warnings } = checkDefinition(withUpstream("http://unknown.invalid"), "rest");
  return {
    format,
    definition: withUpstream(""),
    askForUpstream: upstream?.url === undefined ? upstream : undefined,
    endpoints: { all: listEndpoints(result.definition), added: result.added, removed: result.removed },
    errors,
    warnings: [...result.warnings, ...reading.warnings, ...warnings],
  };
}
