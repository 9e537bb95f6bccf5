import type { CookieSerializeOptions } from "@fastify/cookie";
import { SESSION_COOKIE } from "@postern/schema";
import type { FastifyReply, FastifyRequest } from "fastify";
import { SESSION_SECONDS } from "./sessions.ts";

function optionsFor({ headers, protocol }: FastifyRequest): CookieSerializeOptions {
  // Believed from anyone: a false claim only makes the claimant's own cookie stricter.
  const secure = [protocol, headers.origin, headers["x-forwarded-proto"]].some((hint) =>
    /^https/i.test(String(hint)),
  );
  return { httpOnly: true, sameSite: "strict", path: "/api", secure };
}

export function setSessionCookie(reply: FastifyReply, sessionId: string): void {
  void reply.setCookie(SESSION_COOKIE, sessionId, { ...optionsFor(reply.request), maxAge: SESSION_SECONDS });
}

export function clearSessionCookie(reply: FastifyReply): void {
  void reply.clearCookie(SESSION_COOKIE, optionsFor(reply.request));
}
