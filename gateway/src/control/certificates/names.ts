import type { KeyObject, X509Certificate } from "node:crypto";

const CURVES: Record<string, string> = { prime256v1: "P-256", secp384r1: "P-384", secp521r1: "P-521" };
// Node writes a name that holds a comma or a quote as a JSON string.
const ALTERNATIVE_NAME = /(?:^|, )([\w -]+):("(?:[^"\\]|\\.)*"|[^,]*)/g;

/** Node gives a distinguished name as escaped lines, and none at all if it is empty. */
function attributesOf(name = ""): [type: string, value: string][] {
  return name.split(/\n| \+ /).flatMap((line) => {
    const split = line.indexOf("=");
    return split < 0
      ? []
      : [[line.slice(0, split), line.slice(split + 1).replace(/\\([,+"\\<>;# ])/g, "$1")]];
  });
}

export function attribute(name: string | undefined, type: string): string[] {
  return attributesOf(name).flatMap(([given, value]) => (given === type ? [value] : []));
}

export function onOneLine(name: string | undefined): string {
  return attributesOf(name)
    .map((pair) => pair.join("="))
    .join(", ");
}

export function shortName(name: string | undefined): string {
  return attribute(name, "CN").at(-1) ?? attribute(name, "O")[0] ?? onOneLine(name);
}

/** Its subject alternative names of these types, or of any. */
export function alternativeNames({ subjectAltName = "" }: X509Certificate, ...types: string[]): string[] {
  return [...subjectAltName.matchAll(ALTERNATIVE_NAME)]
    .filter(([, type = ""]) => types.length === 0 || types.includes(type))
    .map(([, , value = ""]) => (value.startsWith('"') ? value.slice(1, -1) : value));
}

export function keyName(key: KeyObject): string {
  const type = key.asymmetricKeyType ?? "unknown";
  const { modulusLength, namedCurve } = key.asymmetricKeyDetails ?? {};
  if (type.startsWith("ed")) return `E${type.slice(1)}`;
  return `${type.toUpperCase()} ${modulusLength ?? CURVES[namedCurve ?? ""] ?? namedCurve ?? ""}`.trim();
}
