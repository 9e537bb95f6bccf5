import { MAX_CERTIFICATE_BYTES, MAX_CERTIFICATE_FILES } from "@postern/schema";
import type { CertificatePreview, CertificateUpload } from "@postern/schema";
import { useDebouncedValue } from "@mantine/hooks";
import { useMutation } from "@tanstack/react-query";
import { useEffect, useState } from "react";
import { call, fieldError } from "../api/client.ts";
import { formatBytes } from "../format.ts";

const TYPING_PAUSE_MS = 300;

/** What has been dropped, pasted and typed so far, and what the gateway makes of it. */
export interface Upload {
  files: File[];
  text: string;
  passphrase: string;
  setFiles(this: void, files: File[]): void;
  setText(this: void, text: string): void;
  setPassphrase(this: void, passphrase: string): void;
  asksPassphrase: boolean;
  isReading: boolean;
  error: Error | null;
  /** Present only while it is of what the inputs hold now. */
  read: { body: CertificateUpload; preview: CertificatePreview } | undefined;
}

async function base64Of(blob: Blob): Promise<string> {
  return btoa(
    Array.from(new Uint8Array(await blob.arrayBuffer()), (byte) => String.fromCodePoint(byte)).join(""),
  );
}

async function bodyOf(blobs: Blob[], passphrase: string): Promise<CertificateUpload> {
  if (blobs.length > MAX_CERTIFICATE_FILES) throw new Error(`Give at most ${MAX_CERTIFICATE_FILES} files.`);
  if (blobs.reduce((sum, { size }) => sum + size, 0) > MAX_CERTIFICATE_BYTES)
    throw new Error(`This is more than ${formatBytes(MAX_CERTIFICATE_BYTES)}, too large for a certificate.`);
  return { files: await Promise.all(blobs.map(base64Of)), passphrase: passphrase || undefined };
}

export function useUpload(replaces?: string): Upload {
  const [files, setFiles] = useState<File[]>([]);
  const [text, setText] = useState("");
  const [passphrase, setPassphrase] = useState("");
  const [asksPassphrase, setAsksPassphrase] = useState(false);
  const [settledText] = useDebouncedValue(text, TYPING_PAUSE_MS);
  const [settledPassphrase] = useDebouncedValue(passphrase, TYPING_PAUSE_MS);
  // Not a query, whose cache would keep the private key after the dialog has closed.
  const { mutate, reset, data, error, isPending } = useMutation({
    gcTime: 0,
    async mutationFn(given: { blobs: Blob[]; passphrase: string }) {
      const body = await bodyOf(given.blobs, given.passphrase);
      return {
        body,
        preview: await call("POST /api/postern/certificates/preview", { body: { ...body, replaces } }),
      };
    },
    onError(failure) {
      if (fieldError(failure, "passphrase")) setAsksPassphrase(true);
    },
  });
  useEffect(() => {
    const blobs = settledText.trim() ? [...files, new Blob([settledText])] : files;
    if (blobs.length > 0) mutate({ blobs, passphrase: settledPassphrase });
    else reset();
  }, [files, settledText, settledPassphrase, mutate, reset]);

  const isReading = isPending || text !== settledText || passphrase !== settledPassphrase;
  return {
    files,
    text,
    passphrase,
    setFiles,
    setText,
    setPassphrase,
    asksPassphrase,
    isReading,
    error: isReading ? null : error,
    read: isReading ? undefined : data,
  };
}
