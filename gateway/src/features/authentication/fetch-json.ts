import { isObject, type JsonObject } from "@postern/schema";
import { parseJson } from "../../mcp/read-answer.ts";
import { BodyCollector } from "../../proxy/whole-body.ts";
import type { Services } from "../../services.ts";

const TIMEOUT_MS = 5000;
const MAX_ANSWER_BYTES = 1024 * 1024;

/** Its message completes "The provider failed: …". */
export class ProviderFault extends Error {
  readonly status: number | undefined;

  constructor(message: string, status?: number) {
    super(message);
    this.status = status;
  }
}

interface Form {
  fields: Record<string, string>;
  authorization?: string;
}

async function request(url: URL, { upstreams }: Services, form: Form | undefined): Promise<JsonObject> {
  const { statusCode, body } = await upstreams.pool(url).request({
    method: form ? "POST" : "GET",
    path: url.pathname + url.search,
    headers: {
      accept: "application/json",
      "user-agent": "Postern",
      "content-type": form && "application/x-www-form-urlencoded",
      authorization: form?.authorization,
    },
    body: form && new URLSearchParams(form.fields).toString(),
    signal: AbortSignal.timeout(TIMEOUT_MS),
  });
  const collector = new BodyCollector(MAX_ANSWER_BYTES);
  for await (const chunk of body)
    if (!collector.add(chunk as Buffer)) throw new ProviderFault("its answer is larger than 1 MiB");
  if (statusCode !== 200) throw new ProviderFault(`it answered ${statusCode}`, statusCode);
  const answer = parseJson(String(collector.whole()));
  if (!isObject(answer)) throw new ProviderFault("its answer is no JSON object", statusCode);
  return answer;
}

/** Asks an identity provider, and follows no redirect. Rejects with `ProviderFault`. */
export function fetchJson(url: URL, services: Services, form?: Form): Promise<JsonObject> {
  return request(url, services, form).catch((error: Error & { code?: unknown }) => {
    if (error instanceof ProviderFault) throw error;
    if (error.name === "TimeoutError") throw new ProviderFault(`it gave no answer in ${TIMEOUT_MS / 1000} s`);
    throw new ProviderFault(error.message || String(error.code));
  });
}

/** Without the query, which may hold a secret. */
export function shownUrl({ origin, pathname }: URL): string {
  return origin + pathname;
}
