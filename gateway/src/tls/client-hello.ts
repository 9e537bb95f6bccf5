const HANDSHAKE_RECORD = 22;
const CLIENT_HELLO = 1;
const SERVER_NAME = 0;
const RECORD_HEAD_BYTES = 5;
const MESSAGE_HEAD_BYTES = 4;
const VERSION_AND_RANDOM_BYTES = 34;

export const MAX_HELLO_BYTES = 32 * 1024;

export type Hello = { kind: "partial" } | { kind: "not-tls" } | { kind: "hello"; serverName: string };

/** A field that starts with its own length, and what follows it. */
function take(bytes: Buffer, lengthBytes: number): [field: Buffer, rest: Buffer] {
  const end = lengthBytes + (bytes.length < lengthBytes ? 0 : bytes.readUIntBE(0, lengthBytes));
  return [bytes.subarray(lengthBytes, end), bytes.subarray(end)];
}

function serverNameIn(hello: Buffer): string {
  const [, afterSession] = take(hello.subarray(VERSION_AND_RANDOM_BYTES), 1);
  const [, afterSuites] = take(afterSession, 2);
  const [, afterCompression] = take(afterSuites, 1);
  let [extensions] = take(afterCompression, 2);
  while (extensions.length >= 4) {
    const [data, rest] = take(extensions.subarray(2), 2);
    if (extensions.readUInt16BE(0) === SERVER_NAME)
      return take(take(data, 2)[0].subarray(1), 2)[0].toString("latin1");
    extensions = rest;
  }
  return "";
}

/**
 * Finds the name that a client asks for in the first bytes that it sends. Node must know whether to ask for a
 * certificate before it reads these itself. A malformed hello has no name, and is left for OpenSSL to refuse.
 */
export function readHello(bytes: Buffer): Hello {
  if (bytes.length > 0 && bytes[0] !== HANDSHAKE_RECORD) return { kind: "not-tls" };
  // A hello may be spread over several records.
  const parts: Buffer[] = [];
  let rest = bytes;
  while (rest[0] === HANDSHAKE_RECORD && rest.length >= RECORD_HEAD_BYTES) {
    const [part, after] = take(rest.subarray(RECORD_HEAD_BYTES - 2), 2);
    parts.push(part);
    rest = after;
  }
  const message = Buffer.concat(parts);
  if (message.length < MESSAGE_HEAD_BYTES || message.length < MESSAGE_HEAD_BYTES + message.readUIntBE(1, 3))
    return { kind: "partial" };
  const [hello] = take(message.subarray(1), 3);
  return { kind: "hello", serverName: message[0] === CLIENT_HELLO ? serverNameIn(hello) : "" };
}
