import { compileExpression, type SchemeSettings } from "@postern/schema";
import type { Refusal } from "../../../pipeline/refusal.ts";

// The patterns run on the event loop, for callers who have proved nothing yet.
const MAX_SEARCHED_BYTES = 64 * 1024;

export interface Credentials {
  user: string;
  password: string;
}

function malformed(what: string): Refusal {
  return {
    status: 400,
    message: `Attempted access with malformed header, ${what}`,
    flag: "IHD",
    credential: "invalid",
  };
}

/** A password may hold colons, and a user name may not. */
export function parseBasic(presented: string): Credentials | Refusal {
  const [, encoded, extra] = presented.split(" ", 3);
  if (encoded === undefined || extra !== undefined) return malformed("header not in basic auth format");
  if (encoded.length % 4 !== 0 || !/^[A-Za-z\d+/]*={0,2}$/.test(encoded))
    return malformed("auth data not encoded correctly");
  const text = Buffer.from(encoded, "base64").toString();
  const cut = text.indexOf(":");
  if (cut < 0) return malformed("values not in basic auth format");
  return { user: text.slice(0, cut), password: text.slice(cut + 1) };
}

function lacks(what: string): Refusal {
  return { status: 400, message: `Body do not contain ${what}`, flag: "BIV", credential: "missing" };
}

export function compileBodyCredentials({
  extractCredentialsFromBody: rule,
}: SchemeSettings): ((body: Buffer) => Credentials | Refusal) | undefined {
  if (!rule?.enabled) return undefined;
  const [userPattern, passwordPattern] = [rule.userRegexp, rule.passwordRegexp].map((source) =>
    compileExpression(source ?? ""),
  );
  return (body) => {
    const text = body.subarray(0, MAX_SEARCHED_BYTES).toString();
    const find = (pattern: typeof userPattern): string | undefined => {
      const matcher = pattern?.matcher(text);
      return matcher?.find() ? (matcher.group(1) ?? undefined) : undefined;
    };
    const user = find(userPattern);
    if (user === undefined) return lacks("username");
    const password = find(passwordPattern);
    return password === undefined ? lacks("password") : { user, password };
  };
}
