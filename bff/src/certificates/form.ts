import type { CertificateUpload } from "@postern/schema";
import { ApiError } from "../http/errors.ts";

async function formOf(bytes: Buffer, contentType: string): Promise<FormData> {
  try {
    return await new Response(new Uint8Array(bytes), { headers: { "content-type": contentType } }).formData();
  } catch {
    throw new ApiError(400, "The form is malformed");
  }
}

/** A form gives its files and its fields of PEM text, whatever their names. Any other body is one file. */
export async function uploadIn(body: unknown, contentType = ""): Promise<CertificateUpload> {
  const bytes = body instanceof Buffer ? body : Buffer.alloc(0);
  if (!/^multipart\/form-data/i.test(contentType)) return { files: [bytes.toString("base64")] };
  const form = await formOf(bytes, contentType);
  const passphrase = form.get("passphrase");
  const parts = [...form].filter(
    ([name, value]) => name !== "passphrase" && (typeof value !== "string" || value.includes("-----BEGIN")),
  );
  const files = await Promise.all(parts.map(([, value]) => new Blob([value]).arrayBuffer()));
  return {
    files: files.map((file) => Buffer.from(file).toString("base64")),
    passphrase: passphrase === null ? undefined : await new Blob([passphrase]).text(),
  };
}
