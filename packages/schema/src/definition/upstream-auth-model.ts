export const upstreamAuthFields = {};
