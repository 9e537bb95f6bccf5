import { resourceMetadataOf } from "@postern/schema";
import type { Compile, ReplyStep, Step } from "../../pipeline/step.ts";
import { redirectChallenge } from "./challenge.ts";
import { ProtectedResource } from "./resource.ts";
import { TokenCheck } from "./token-check.ts";

export const resourceMetadata: Compile<Step> = (context) => {
  const metadata = resourceMetadataOf(context.definition, context.kind);
  return metadata && new ProtectedResource(context, metadata);
};

export const scopeCheck: Compile<Step> = (context) => {
  const check = new TokenCheck(context);
  return check.isNeeded ? check : undefined;
};

export const upstreamChallenge: Compile<ReplyStep> = ({ definition, kind }) =>
  resourceMetadataOf(definition, kind) && redirectChallenge;
