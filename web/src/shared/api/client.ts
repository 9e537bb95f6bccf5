import type { BodyOf, Envelope, QueryOf, ResponseOf, Route, SessionState } from "@postern/bff/contract";
import type { Finding } from "@postern/schema";
import { createStore } from "../store.ts";

class ApiError extends Error {
  readonly status: number;
  readonly findings: readonly Finding[];

  constructor(status: number, message: string, findings: readonly Finding[] = []) {
    super(message);
    this.status = status;
    this.findings = findings;
  }
}

export function hasStatus(error: unknown, status: number): boolean {
  return error instanceof ApiError && error.status === status;
}

export function findingsOf(error: unknown): readonly Finding[] {
  return error instanceof ApiError ? error.findings : [];
}

/** What the server said of one field of a flat body. */
export function fieldError(error: unknown, name: string): string | undefined {
  return findingsOf(error).find(({ path }) => path.at(-1) === name)?.message;
}

export interface CallOptions<R extends Route> {
  id?: string;
  /** The other ids in the route's path, by name. */
  params?: Record<string, string>;
  query?: QueryOf<R>;
  body?: BodyOf<R>;
  /** The write is refused with 412 unless the resource still has this version. */
  version?: number;
}

/** Set when the server no longer knows the cookie. The page stays, so that no draft is lost. */
export const sessionLost = createStore(false);

let csrfToken: string | null = null;

export function urlOf<R extends Route>(route: R, { id = "", params, query }: CallOptions<R>): string {
  const [, template = ""] = route.split(" ");
  const parameters = Object.entries(query ?? {}).flatMap(([name, value]) =>
    typeof value === "string" || typeof value === "number" ? [[name, String(value)]] : [],
  );
  const search = parameters.length > 0 ? `?${new URLSearchParams(parameters).toString()}` : "";
  return (
    template.replace(/:(\w+)/g, (_place, name: string) => encodeURIComponent(params?.[name] ?? id)) + search
  );
}

function send<R extends Route>(route: R, options: CallOptions<R>): Promise<Response> {
  const [method] = route.split(" ");
  const { body, version } = options;
  return fetch(urlOf(route, options), {
    method,
    cache: "no-store",
    headers: {
      ...(body !== undefined && { "content-type": "application/json" }),
      ...(method !== "GET" && csrfToken && { "x-csrf-token": csrfToken }),
      ...(version !== undefined && { "if-match": `"${version}"` }),
    },
    body: JSON.stringify(body),
  }).catch(() => {
    throw new ApiError(0, "Postern cannot be reached. Check that it is running.");
  });
}

/** Signing in from another tab replaces the cookie, and with it the token that writes must carry. */
async function renewedCsrfToken(): Promise<boolean> {
  const { csrfToken: current } = (await (await send("GET /api/session", {})).json()) as SessionState;
  const hasChanged = current !== csrfToken;
  csrfToken = current;
  return hasChanged;
}

export async function callWithVersion<R extends Route>(
  route: R,
  options: CallOptions<R> = {},
): Promise<{ data: ResponseOf<R>; version: number }> {
  let response = await send(route, options);
  if (response.status === 403 && (await renewedCsrfToken())) response = await send(route, options);
  const data: unknown = await response.json().catch(() => undefined);
  const isAboutSession = /\/api\/(session|setup)$/.test(route);
  if (!response.ok || data === undefined) {
    if (response.status === 401 && !isAboutSession) sessionLost.set(true);
    const { Message = `Postern answered with status ${response.status}.`, Errors } = (data ??
      {}) as Partial<Envelope>;
    throw new ApiError(response.status, Message, Errors);
  }
  if (isAboutSession) csrfToken = (data as Partial<SessionState>).csrfToken ?? null;
  return {
    data: data as ResponseOf<R>,
    version: Number(/\d+/.exec(response.headers.get("etag") ?? "")?.[0] ?? 0),
  };
}

export async function call<R extends Route>(route: R, options?: CallOptions<R>): Promise<ResponseOf<R>> {
  return (await callWithVersion(route, options)).data;
}
