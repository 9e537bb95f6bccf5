export const oauthContract = {} as const;
