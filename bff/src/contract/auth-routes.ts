export const authContract = {} as const;
