import type { Compile, Step } from "../../pipeline/step.ts";

export const propagateTrace: Compile<Step> = () => undefined;
