import { z } from "zod";

export const flag = (description: string, initial = false): z.ZodDefault<z.ZodBoolean> =>
  z.boolean().default(initial).describe(description);
export const text = (description: string, initial = ""): z.ZodDefault<z.ZodString> =>
  z.string().default(initial).describe(description);
export const amount = (description: string, initial = 0): z.ZodDefault<z.ZodNumber> =>
  z.number().min(0).default(initial).describe(description);
export const list = (description: string): z.ZodDefault<z.ZodArray<z.ZodString>> =>
  z.array(z.string()).default([]).describe(description);
