import type { Caller } from "../../keys/caller.ts";
import type { Services } from "../../services.ts";

const MAX_NAME_LENGTH = 4096;

type Found = Caller | undefined;

/** The key of any kind that a token, a user name or a key id names. Known ones cost no round trip. */
export function findKey(
  name: string,
  org: string,
  services: Services,
  now = Date.now(),
): Found | Promise<Found> {
  const { keys, follower } = services;
  if (name.length > MAX_NAME_LENGTH) return undefined;
  if (!follower.isTrusted())
    return follower.ensureTrusted().then(() => keys.cached(name, org, Date.now()) ?? keys.load(name, org));
  return keys.cached(name, org, now) ?? (keys.isUnknown(name, org) ? undefined : keys.load(name, org));
}
