import { z } from "zod";
import { text } from "./kinds.ts";

const TEN_YEARS = 315_360_000;

const seconds = (description: string): z.ZodDefault<z.ZodInt> =>
  z.int().min(0).max(TEN_YEARS).default(0).describe(description);

export const oauthSettings = {
  oauth_token_expire: seconds("Seconds for which an OAuth access token is valid. 0 means an hour."),
  oauth_refresh_token_expire: seconds("Seconds for which a refresh token is valid. 0 means 14 days."),
  oauth_token_expired_retain_period: seconds(
    "Seconds for which an expired token stays in its client's list. 0 means a day, or until a purge.",
  ),
  oauth_redirect_uri_separator: text("Stands between the redirect URIs of one OAuth client.", ";"),
  oauth_error_status_code: z
    .int()
    .refine((status) => status === 0 || (status >= 200 && status <= 599), "Must be an HTTP status")
    .default(0)
    .describe("The status of an error from the OAuth endpoints. 0 means 403."),
};
