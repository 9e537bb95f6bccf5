import {
  inspectionModel,
  inspectionRequestModel,
  issuerMetadataModel,
  issuerRequestModel,
} from "@postern/schema";

export const authContract = {
  "POST /api/postern/auth/discover": { body: issuerRequestModel, response: issuerMetadataModel },
  "POST /api/postern/auth/inspect": { body: inspectionRequestModel, response: inspectionModel },
} as const;
