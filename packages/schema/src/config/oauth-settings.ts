export const oauthSettings = {};
