import { foldedName, own, readsSecret } from "@postern/schema";
import type { Dimension, MetadataKey, SessionKey, TrafficRecord } from "@postern/schema";
import { headerValue } from "../../http/header-list.ts";
import { hintOf } from "../../keys/key-records.ts";
import { contextVariable, headerText } from "../../pipeline/context-variables.ts";
import type { Exchange } from "../../pipeline/exchange.ts";
import { asText } from "../../pipeline/variables.ts";
import { clip, schemeOf } from "../record.ts";
import type { LabelValue } from "./samples.ts";

export type LabelReader = (record: TrafficRecord, exchange: Exchange) => LabelValue;

const HIDDEN = "(hidden)";
// Anything shorter would turn up in harmless values by chance.
const MIN_TOKEN_LENGTH = 8;

const METADATA: Record<MetadataKey, LabelReader> = {
  method: ({ method }) => method,
  response_code: ({ status }) => status,
  // As in Tyk, a request without a flag has its status in that place.
  response_flag: ({ flag, status }) => flag || status,
  api_id: ({ apiId }) => apiId,
  api_name: (_, { plan }) => plan.name,
  api_version: (_, { version }) => version,
  org_id: (_, { plan }) => plan.orgId,
  listen_path: (_, { plan }) => plan.listenPath,
  endpoint: ({ endpoint }) => endpoint,
  host: (_, { request }) => clip(request.headers.host ?? ""),
  scheme: (_, exchange) => schemeOf(exchange),
  ip_address: ({ clientIp }) => clientIp,
  mcp_method: ({ mcpMethod }) => mcpMethod,
  mcp_primitive_type: ({ primitiveType }) => primitiveType,
  mcp_primitive_name: ({ primitiveName }) => primitiveName,
  mcp_error_code: ({ mcpErrorCode }) => mcpErrorCode || "",
};

const tagAfter =
  (prefix: string): LabelReader =>
  (_, { caller }) =>
    caller?.session.tags?.find((tag) => tag.startsWith(prefix))?.slice(prefix.length) ?? "";

const SESSION: Record<SessionKey, LabelReader> = {
  // What the dashboard calls the key. Tyk gives the end of the token itself.
  api_key: (_, { caller }) => (caller ? hintOf(caller.key.id) : ""),
  oauth_id: ({ oauthClientId }) => oauthClientId,
  alias: ({ keyAlias }) => keyAlias,
  portal_app: tagAfter("portal-app-"),
  portal_org: tagAfter("portal-org-"),
};

type TextReader = (exchange: Exchange) => string;

function textReader({ source, key }: Dimension): TextReader {
  const header = key.toLowerCase();
  if (source === "header") return ({ request }) => headerText(own(request.headers, header));
  if (source === "response_header")
    return ({ answerHeaders }) => headerText(answerHeaders && headerValue(answerHeaders, header));
  if (source === "config_data") return ({ plan }) => asText(own(plan.observed?.configData, key));
  const ofRequest = contextVariable(key);
  return (exchange) =>
    asText(
      exchange.variables?.get(key) ??
        (exchange.plan.observed?.usesContextVariables ? ofRequest(exchange) : undefined),
    );
}

/** For the sources whose keys are open, and so may lead to a credential. */
function guardedReader(dimension: Dimension): LabelReader {
  const { source, key } = dimension;
  const read = textReader(dimension);
  const isSecret = readsSecret(dimension);
  const place =
    source === "header"
      ? key
      : source === "context" && /^(?:headers|cookies|request_data)_(.+)/.exec(key)?.[1];
  const name = place && foldedName(place);
  return (_, exchange) => {
    const text = read(exchange);
    if (text === "") return text;
    const { token = "", plan } = exchange;
    // An API that failed to load cannot say where its credentials are.
    const isCredential = isSecret || (name && (plan.observed?.credentialNames.has(name) ?? true));
    return isCredential || (token.length >= MIN_TOKEN_LENGTH && text.includes(token)) ? HIDDEN : clip(text);
  };
}

function readerOf(dimension: Dimension): LabelReader {
  if (dimension.source === "metadata") return METADATA[dimension.key as MetadataKey];
  return dimension.source === "session" ? SESSION[dimension.key as SessionKey] : guardedReader(dimension);
}

export function compileDimension(dimension: Dimension): LabelReader {
  const read = readerOf(dimension);
  const fallback = dimension.default;
  return fallback ? (record, exchange) => read(record, exchange) || fallback : read;
}
