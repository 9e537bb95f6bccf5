import type { Compile, ReplyStep, Step } from "../../pipeline/step.ts";

export const upstreamCredentials: Compile<Step> = () => undefined;
export const signRequest: Compile<Step> = () => undefined;
export const noteRefusedToken: Compile<ReplyStep> = () => undefined;
