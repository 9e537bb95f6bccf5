import { randomBytes } from "node:crypto";
import { expect } from "vitest";
import { issueCertificates } from "../../servers/certificates.ts";
import { SOON } from "./metrics.ts";

export const PARENT = "00f067aa0ba902b7";

export const newTrace = (tail = "") => randomBytes(16).toString("hex").slice(tail.length) + tail;
export const traceparent = (traceId, flags = "01") => `00-${traceId}-${PARENT}-${flags}`;
export const traceOf = ({ headers }) => headers.get("x-tyk-trace-id");

export async function spansIn(collector, traceId, count) {
  const found = () => collector.spans.filter((span) => span.traceId === traceId);
  await expect.poll(() => found().length, SOON).toBeGreaterThanOrEqual(count);
  return found().toSorted((a, b) => a.start - b.start || b.end - a.end);
}

/** Certificates for a collector, and the settings with which a gateway reaches it. */
export function collectorTls() {
  const certificates = issueCertificates();
  const { ca, client } = certificates;
  return {
    certificates,
    tls: { enable: true, ca_file: ca.cert, cert_file: client.cert, key_file: client.key },
  };
}
