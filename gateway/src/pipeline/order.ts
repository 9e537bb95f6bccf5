import { expiry, ipLists } from "../features/api-access/index.ts";
import { confirmKey, identifyCaller, requireKey, stripKey } from "../features/authentication/index.ts";
import { batch } from "../features/batch/index.ts";
import { requestBody, responseBody } from "../features/body-transforms/index.ts";
import { cacheLookup, cacheWrite } from "../features/cache/index.ts";
import { circuitBreaker } from "../features/circuit-breaker/index.ts";
import { clientCertificate, clientCertificateOfOperation } from "../features/client-certificates/index.ts";
import { cors, corsReply } from "../features/cors/index.ts";
import { endpointRules } from "../features/endpoints/index.ts";
import { overrideUpstreamErrors } from "../features/error-answers/index.ts";
import { headerCleanup } from "../features/header-cleanup/index.ts";
import { requestHeaders, responseHeaders } from "../features/header-transforms/index.ts";
import { allowedUrls, mcpAccess } from "../features/key-access/index.ts";
import { keyOperationLimits, keyRateLimit, limitsReport } from "../features/key-limits/index.ts";
import { chooseMcpTarget, chooseRestTarget } from "../features/load-balancing/index.ts";
import { checkArguments } from "../features/mcp-arguments/index.ts";
import { filterReplies } from "../features/mcp-replies/index.ts";
import { mcpRules } from "../features/mcp-rules/index.ts";
import { openSession, sealSession } from "../features/mcp-session/index.ts";
import { checkOrigin, readMessage } from "../features/mcp-transport/index.ts";
import { methodTransform } from "../features/method-transform/index.ts";
import { mockResponse } from "../features/mock-response/index.ts";
import { organisationLimits } from "../features/organisation/index.ts";
import { keyQuota, organisationQuota } from "../features/quota/index.ts";
import { apiRateLimit, clientIpRateLimit, operationRateLimits } from "../features/shared-limits/index.ts";
import { sizeLimit } from "../features/size-limit/index.ts";
import { timeout } from "../features/timeout/index.ts";
import { urlRewrite } from "../features/url-rewrite/index.ts";
import { validateRequest } from "../features/validate-request/index.ts";
import { oauthEndpoints } from "../features/oauth-server/index.ts";
import { resourceMetadata, scopeCheck, upstreamChallenge } from "../features/protected-resource/index.ts";
import { tokenVariables, addCredentials, noteRefusedToken } from "../features/upstream-auth/index.ts";
import { propagateTrace } from "../features/tracing/index.ts";
import { prepareHeaders } from "../proxy/request-headers.ts";
import type { Compile, ReplyStep, Step } from "./step.ts";

/** The steps of a request, in order. Forwarding follows the last. */
export const REQUEST_STEPS: readonly Compile<Step>[] = [
  // Before all else, so that not even a preflight gets past it.
  ipLists,
  // Early, so that a browser can read a refusal.
  cors,
  expiry,
  checkOrigin,
  // Before the key is looked up, so that guessing keys is limited too.
  clientIpRateLimit,
  clientCertificate,
  resourceMetadata,
  oauthEndpoints,
  batch,
  // Only finds out who is calling, so that a call which the definition refuses is recorded under its key.
  identifyCaller,
  // After that, so that a stranger cannot make the gateway hold and parse a large message.
  readMessage,
  endpointRules,
  mcpRules,
  clientCertificateOfOperation,
  organisationLimits,
  sizeLimit,
  requireKey,
  scopeCheck,
  limitsReport,
  allowedUrls,
  // A key's own limits come before shared ones, so that one key cannot use up what all have.
  keyRateLimit,
  confirmKey,
  mcpAccess,
  keyOperationLimits,
  operationRateLimits,
  apiRateLimit,
  validateRequest,
  prepareHeaders,
  stripKey,
  // Before the rewrite, which can use what came with the token.
  tokenVariables,
  openSession,
  chooseMcpTarget,
  checkArguments,
  // After every rule and limit. Should a later step still refuse, the unit goes back.
  keyQuota,
  organisationQuota,
  requestBody,
  requestHeaders,
  urlRewrite,
  methodTransform,
  mockResponse,
  cacheLookup,
  // Last, so that mocks and cached answers are served while the upstream is down.
  chooseRestTarget,
  circuitBreaker,
  propagateTrace,
  // After every change to what it signs, and so that no transform or trigger sees a credential.
  addCredentials,
  timeout,
];

/** What happens to the head of the upstream's answer, in order. */
export const REPLY_STEPS: readonly Compile<ReplyStep>[] = [
  noteRefusedToken,
  upstreamChallenge,
  sealSession,
  filterReplies,
  responseBody,
  headerCleanup,
  corsReply,
  responseHeaders,
  overrideUpstreamErrors,
  cacheWrite,
];
