import { z } from "zod";
import { amount } from "./kinds.ts";

export const authSettings = {
  jwks: z
    .object({
      cache: z
        .object({ timeout: amount("Seconds for which a key set is kept before a new fetch. 0 means 240.") })
        .prefault({}),
    })
    .prefault({}),
};
