import type { OAuthClient } from "@postern/schema";

export interface ClientProps {
  apiId: string;
  client: OAuthClient;
  onClose: () => void;
}

export function clientName({ description, client_id: id }: OAuthClient): string {
  return description || id;
}

export function paramsOf({ apiId, client }: Omit<ClientProps, "onClose">): Record<string, string> {
  return { apiId, clientId: client.client_id };
}
