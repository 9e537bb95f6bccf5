import { z } from "zod";
import { activityModel, activityQueryModel, callersModel } from "./activity.ts";
import { apiActivityModel, apiActivityQueryModel, apiBreakdownModel } from "./api-activity.ts";
import { rangeQueryModel } from "./charts.ts";
import { attentionModel, healthModel } from "./health.ts";
import { loggedRequestModel, requestExportModel, requestPageModel, requestQueryModel } from "./requests.ts";

export const analyticsContract = {
  "GET /api/postern/activity/mcp": { query: activityQueryModel, response: activityModel },
  "GET /api/postern/activity/mcp/callers": { query: activityQueryModel, response: callersModel },
  "GET /api/postern/activity/apis": { query: apiActivityQueryModel, response: apiActivityModel },
  "GET /api/postern/activity/apis/breakdown": { query: apiActivityQueryModel, response: apiBreakdownModel },
  "GET /api/postern/activity/health": { query: rangeQueryModel, response: healthModel },
  "GET /api/postern/activity/attention": { response: attentionModel },
  "GET /api/postern/requests": { query: requestQueryModel, response: requestPageModel },
  "GET /api/postern/requests/:id": { response: loggedRequestModel },
  "GET /api/postern/requests.csv": { query: requestExportModel, response: z.string().describe("CSV.") },
} as const;
