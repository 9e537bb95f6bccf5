import type { Compile, ReplyStep, Step } from "../../pipeline/step.ts";

export const resourceMetadata: Compile<Step> = () => undefined;
export const scopeCheck: Compile<Step> = () => undefined;
export const upstreamChallenge: Compile<ReplyStep> = () => undefined;
