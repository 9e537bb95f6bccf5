const TOKEN = String.raw`[\w!#$%&'*+.^|~\x60-]+`;
// A parameter with its value, or a bare word. Quoted text is taken whole, so nothing inside passes for a parameter.
const PART = new RegExp(String.raw`(${TOKEN})(?:[ \t]*=[ \t]*("(?:[^"\\]|\\.)*"?|[^\s,]*))?`, "g");

const quoted = (text: string): string => `"${text.replace(/["\\]/g, "\\$&")}"`;
const unquoted = (value: string): string => value.replace(/^"|"$/g, "").replace(/\\(.)/g, "$1");

export function bearerChallenge(parameters: Record<string, string | undefined>): string {
  const given = Object.entries(parameters).flatMap(([name, value]) =>
    value ? `${name}=${quoted(value)}` : [],
  );
  return `Bearer ${given.join(", ")}`;
}

export function metadataUrlIn(header: string): string | undefined {
  for (const [, name = "", value] of header.matchAll(PART))
    if (value !== undefined && name.toLowerCase() === "resource_metadata") return unquoted(value);
  return undefined;
}

/** Points a `WWW-Authenticate` header at other metadata, and leaves the rest of it as it is. */
export function withMetadataUrl(header: string, url: string): string {
  const parameter = `resource_metadata=${quoted(url)}`;
  if (metadataUrlIn(header) !== undefined) {
    return header.replace(PART, (whole, name: string, value: string | undefined) =>
      value !== undefined && name.toLowerCase() === "resource_metadata" ? parameter : whole,
    );
  }
  const parts = [...header.matchAll(PART)];
  const index = parts.findIndex(([whole]) => whole.toLowerCase() === "bearer");
  const bearer = parts[index];
  if (!bearer) return [`Bearer ${parameter}`, ...(header ? [header] : [])].join(", ");
  const end = bearer.index + bearer[0].length;
  const hasParameters = parts[index + 1]?.[2] !== undefined;
  return `${header.slice(0, end)} ${parameter}${hasParameters ? "," : ""}${header.slice(end)}`;
}
