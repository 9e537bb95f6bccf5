export const oauthServerSchemeFields = {};
