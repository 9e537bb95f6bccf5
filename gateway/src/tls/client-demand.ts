import type { X509Certificate } from "node:crypto";
import type { AllowList } from "../certificates/allow-list.ts";
import type { PlanTls } from "../pipeline/plan.ts";

/** What a handshake asks of the client. Each request is still checked against its own API's list. */
export interface ClientDemand {
  asks: boolean;
  /** The handshake fails unless one of these admits the client. */
  requiredBy?: readonly AllowList[];
  /** The authorities to name to the client. */
  announced: readonly X509Certificate[];
}

export type Need = Pick<PlanTls, "allowList" | "hasOpenOperations" | "identifiesByCertificate">;

/** Clients offer only a certificate from an authority that was named, so the list is all or nothing. */
function announcementOf(needs: readonly Need[]): X509Certificate[] {
  const isComplete = needs.every(({ allowList }) => allowList?.isDescribedByAuthorities);
  return isComplete ? [...new Set(needs.flatMap(({ allowList }) => allowList?.authorities ?? []))] : [];
}

/** `own` are the APIs that have the host name to themselves, and `shared` all else that it can reach. */
export function clientDemand(own: readonly Need[], shared: readonly Need[]): ClientDemand {
  const lists = own.flatMap(({ allowList, hasOpenOperations }) =>
    allowList && !hasOpenOperations ? [allowList] : [],
  );
  if (own.length > 0 && lists.length === own.length)
    return { asks: true, requiredBy: lists, announced: announcementOf(own) };
  const asking = [...own, ...shared].filter((need) => need.allowList ?? need.identifiesByCertificate);
  return { asks: asking.length > 0, announced: announcementOf(asking) };
}
