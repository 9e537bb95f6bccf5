import { TYK } from "@postern/schema";
import type { Caller } from "../../../keys/caller.ts";
import type { Exchange } from "../../../pipeline/exchange.ts";
import type { Refusal } from "../../../pipeline/refusal.ts";
import { isRefusal, plainBody } from "../../../pipeline/request-body.ts";
import { compileReader } from "../locations.ts";
import { after, type Attempt, type CompileMethod } from "../method.ts";
import { findKey, KeyProof, type KeyLookup } from "../stored-key.ts";
import { compileBodyCredentials, parseBasic, type Credentials } from "./credentials.ts";
import { passwordsOf } from "./passwords.ts";

const DEFAULT_CACHE_SECONDS = 60;
// bcrypt reads 72 bytes. More must not be held in its queue.
const MAX_PASSWORD_LENGTH = 1024;
const BUSY: Refusal = {
  status: 503,
  message: "Too many passwords are waiting to be checked",
  headers: ["retry-after", "1"],
};

const hashOf = (caller: Caller | undefined): string | undefined => caller?.session.basic_auth_data?.password;

export const basicMethod: CompileMethod = ({ locations, settings }, { definition, services }) => {
  const { name, orgId: org = "" } = definition[TYK].info;
  const read = compileReader(locations);
  const fromBody = compileBodyCredentials(settings);
  const passwords = passwordsOf(services);
  const { disableCaching, cacheTTL = 0 } = settings;
  const maxAgeMs = disableCaching ? 0 : (cacheTTL > 0 ? cacheTTL : DEFAULT_CACHE_SECONDS) * 1000;
  const headers = ["www-authenticate", `Basic realm="${name.replace(/[^ -~]|["\\]/g, "_")}"`];
  const missing: Refusal = {
    status: 401,
    message: "Authorization field missing",
    flag: "AMF",
    rule: "The call has no user name and password",
    credential: "missing",
    headers,
  };
  const refuse = (rule: string): Refusal => ({
    status: 401,
    message: "User not authorised",
    rule,
    credential: "invalid",
    event: "AuthFailure",
    headers,
  });
  const lookup: KeyLookup = {
    org,
    services,
    holds: (present, proved) => hashOf(present) === hashOf(proved),
    revoked: refuse("The user was deleted, or has a new password"),
  };

  function signIn(exchange: Exchange, given: Credentials | Refusal): Attempt {
    if (!("user" in given)) return given;
    const { user, password } = given;
    return after(findKey(user, org, services), (caller) => {
      const stored = hashOf(caller);
      if (!caller || !stored) return refuse("No such user");
      const checking =
        password.length <= MAX_PASSWORD_LENGTH &&
        passwords.check(password, stored, exchange.client.ip, maxAgeMs);
      return after(checking, (match) => {
        if (match === undefined) return BUSY;
        return match ? new KeyProof(caller, user, lookup) : refuse("The password is wrong");
      });
    });
  }

  return (exchange) => {
    const presented = read(exchange);
    const given = presented === undefined ? missing : parseBasic(presented);
    if ("user" in given || !fromBody) return signIn(exchange, given);
    return plainBody(exchange, services.config).then((body) =>
      isRefusal(body) ? body : signIn(exchange, fromBody(body)),
    );
  };
};
