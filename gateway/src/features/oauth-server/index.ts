import type { Compile, Step } from "../../pipeline/step.ts";

export const oauthEndpoints: Compile<Step> = () => undefined;
