import { expirationTime, TYK } from "@postern/schema";
import { compileRanges } from "../../http/client-address.ts";
import type { Refusal } from "../../pipeline/refusal.ts";
import type { Compile, Step } from "../../pipeline/step.ts";

export const expiry: Compile<Step> = ({ definition }) => {
  const { expiration = "" } = definition[TYK].info;
  const endsAt = expirationTime(expiration);
  if (Number.isNaN(endsAt)) return undefined;
  const notice = ["x-tyk-api-expires", new Date(endsAt).toUTCString()];
  const expired: Refusal = {
    status: 403,
    message: "API has expired, please check documentation or contact administrator",
    rule: `The API expired at ${expiration}`,
    event: "VersionFailure",
  };
  return {
    name: "Expiry",
    run(exchange) {
      exchange.replyHeaders = [...(exchange.replyHeaders ?? []), ...notice];
      return exchange.arrivedAt < endsAt ? undefined : expired;
    },
  };
};

export const ipLists: Compile<Step> = ({ definition }) => {
  const { enabled, allow = [], block = [] } = definition[TYK].server.ipAccessControl ?? {};
  if (!enabled || allow.length + block.length === 0) return undefined;
  const isAllowed = allow.length > 0 ? compileRanges(allow) : () => true;
  const isBlocked = compileRanges(block);
  const refusal = (rule: string): Refusal => ({
    status: 403,
    message: "access from this IP has been disallowed",
    rule,
    event: "AuthFailure",
  });
  return {
    name: "IP lists",
    run({ client: { ip } }) {
      if (!isAllowed(ip)) return refusal(`${ip} is not on the API's allow list`);
      return isBlocked(ip) ? refusal(`${ip} is on the API's block list`) : undefined;
    },
  };
};
