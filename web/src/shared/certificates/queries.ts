import { routeQuery } from "../api/queries.ts";

/** Soonest expiry first. */
export const certificatesQuery = routeQuery("GET /api/postern/certificates");
