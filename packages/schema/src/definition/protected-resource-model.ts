export const protectedResourceFields = {};
export const protectedResourceSchemeFields = {};
