import { createHmac, hash, sign } from "node:crypto";
import type { UpstreamAuth } from "@postern/schema";
import {
  headerValue,
  headerValues,
  removeHeader,
  setHeader,
  type HeaderList,
} from "../../http/header-list.ts";
import { CompileFault, type CompileContext } from "../../pipeline/step.ts";

const REQUEST_TARGET = "(request-target)";
// A proxy further on changes these, which would void the signature.
const CHANGED_ON_THE_WAY = /^(x-forwarded-.*|forwarded|x-real-ip|te|traceparent|tracestate)$/;

type Signing = NonNullable<UpstreamAuth["signing"]>;

export interface Signable {
  method: string;
  host: string;
  /** With the query, as the upstream receives it. */
  path: string;
  /** The same without what the upstream's own URL adds, which is what Tyk signs. */
  forwardedPath: string;
  headers: HeaderList;
  /** If it is held whole. */
  body: Buffer | undefined;
}

/** `name` goes into the list of what is signed, and `label` into the signed text. */
interface Line {
  name: string;
  label: string;
  value: string;
}

export interface Signer {
  needsBody: boolean;
  /** Adds the headers that the signature rests on, and returns the signature's own. */
  sign(request: Signable): string;
}

function compileKey(
  { rule, path, isStandard }: Signing,
  context: CompileContext,
): ((text: Buffer) => string) | undefined {
  const { algorithm = "", secret = "", certificateId = "" } = rule;
  if (algorithm === "rsa-sha256") {
    const field = [...path, "certificateId"];
    const privateKey = context.certificates.named(certificateId, "signing", field)?.privateKey;
    if (!privateKey) return undefined;
    if (privateKey.asymmetricKeyType !== "rsa")
      throw new CompileFault(field, "This certificate's key is not an RSA key");
    return (text) => sign("sha256", text, privateKey).toString("base64");
  }
  const digest = algorithm.slice("hmac-".length);
  return (text) => {
    const signature = createHmac(digest, secret).update(text).digest("base64");
    return isStandard ? signature : encodeURIComponent(signature);
  };
}

function namesToSign(listed: readonly string[], present: string[], headers: HeaderList): string[] {
  if (listed.length > 0) return present.length > 0 ? present : [REQUEST_TARGET, "date"];
  const names = headers.filter((name, index) => index % 2 === 0 && !CHANGED_ON_THE_WAY.test(name));
  return [REQUEST_TARGET, ...new Set(names)];
}

function standardLines(listed: readonly string[], { method, host, path, headers, body }: Signable): Line[] {
  setHeader(headers, "date", new Date().toUTCString());
  if (listed.includes("digest"))
    setHeader(headers, "digest", `SHA-256=${hash("sha256", body ?? "", "base64")}`);
  if (!headerValue(headers, "host")) headers.push("host", host);
  const present = listed.filter(
    (name) => name === REQUEST_TARGET || headerValue(headers, name) !== undefined,
  );
  const names = namesToSign(listed, present, headers);
  return names.map((name) => ({
    name,
    label: name,
    value:
      name === REQUEST_TARGET
        ? `${method.toLowerCase()} ${path}`
        : headerValues(headers, name)
            .map((value) => value.trim())
            .join(", "),
  }));
}

function tykLines(listed: readonly string[], { method, forwardedPath, headers }: Signable): Line[] {
  const present = listed.filter((name) => name !== "host" && headerValue(headers, name));
  if (present.length === 0 && !headerValue(headers, "date"))
    setHeader(headers, "date", new Date().toUTCString());
  const names = namesToSign(listed, present, headers);
  return names
    .filter((name) => name !== "host")
    .map((name) => {
      const source = name === "date" && headerValue(headers, "x-aux-date") ? "x-aux-date" : name;
      const value =
        name === REQUEST_TARGET ? `${method.toLowerCase()} ${forwardedPath}` : headerValue(headers, source);
      return { name, label: source, value: value?.trim() ?? "" };
    });
}

/** Signs by draft-cavage-http-signatures, either to its letter or as Tyk reads it. Nothing if its certificate is missing. */
export function compileSigner(signing: Signing, context: CompileContext): Signer | undefined {
  const { rule, isStandard, headerName } = signing;
  const signatureOf = compileKey(signing, context);
  if (!signatureOf) return undefined;
  const listed = (rule.headers ?? []).map((name) => name.toLowerCase());
  const scheme = isStandard && headerName === "signature" ? "" : "Signature ";
  const start = `${scheme}keyId="${rule.keyId}",algorithm="${rule.algorithm}"`;
  return {
    needsBody: isStandard && listed.includes("digest"),
    sign(request) {
      const { headers, body } = request;
      // undici states the length of a body that it is given whole, and leaves a length of 0 out if it can.
      const length = body ? String(body.length) : headerValue(headers, "content-length");
      removeHeader(headers, "content-length");
      if (length && length !== "0") headers.push("content-length", length);
      const lines = (isStandard ? standardLines : tykLines)(listed, request);
      const text = Buffer.from(lines.map(({ label, value }) => `${label}: ${value}`).join("\n"), "latin1");
      return `${start},headers="${lines.map(({ name }) => name).join(" ")}",signature="${signatureOf(text)}"`;
    },
  };
}
