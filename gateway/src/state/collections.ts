/** The collections of the store that the gateway owns. */
export const APIS = "apis";
export const POLICIES = "policies";
export const KEYS = "keys";
export const ORGANISATIONS = "organisations";
export const SYSTEM = "gateway";
export const CACHE_INVALIDATIONS = "cache-invalidations";
export const CERTIFICATES = "certificates";
