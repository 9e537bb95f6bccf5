import { TYK, type Definition } from "../definition/model.ts";
import { own } from "../json.ts";
import { isSet } from "../unapplied.ts";

const BLOCKS = ["protectedResourceMetadata", "scopeCheck", "tokenExchange"];
const NEUTRAL_FIELDS = new Set(["enabled", "header", "query", "cookie", ...BLOCKS]);

/**
 * Whether a scheme only carries metadata and the scope check. Such a scheme proves nobody's identity: it stands
 * beside the one that verifies tokens, and is no way in of its own.
 */
export function isResourceScheme(definition: Definition, name: string): boolean {
  const scheme = own(definition[TYK].server.authentication?.securitySchemes, name) ?? {};
  return (
    own(definition.components?.securitySchemes, name)?.type === "oauth2" &&
    BLOCKS.some((block) => block in scheme) &&
    Object.entries(scheme).every(([field, value]) => NEUTRAL_FIELDS.has(field) || !isSet(value))
  );
}
