/** Names in lower case and values, in turn: the form that both undici and `writeHead` take as it is. */
export type HeaderList = string[];

/** From a list or an object, as undici takes them. */
export function headerListOf(headers: object | null | undefined): HeaderList {
  if (Array.isArray(headers))
    return headers.map((text: string, index) => (index % 2 === 0 ? text.toLowerCase() : text));
  return Object.entries<string | string[] | undefined>({ ...headers }).flatMap(([name, values = []]) =>
    [values].flat().flatMap((value) => [name.toLowerCase(), String(value)]),
  );
}

export function headerValue(headers: HeaderList, name: string): string | undefined {
  for (let index = 0; index < headers.length; index += 2) {
    if (headers[index] === name) return headers[index + 1];
  }
  return undefined;
}

export function headerValues(headers: HeaderList, name: string): string[] {
  return headers.filter((_text, index) => index % 2 === 1 && headers[index - 1] === name);
}

export function removeHeader(headers: HeaderList, name: string): void {
  for (let index = headers.length - 2; index >= 0; index -= 2) {
    if (headers[index] === name) headers.splice(index, 2);
  }
}

export function setHeader(headers: HeaderList, name: string, value: string): void {
  removeHeader(headers, name);
  headers.push(name, value);
}

/** Node refuses or garbles a file name beyond ASCII in a `Content-Disposition` that follows the length. */
export function withLengthLast(headers: HeaderList): HeaderList {
  const length = headerValue(headers, "content-disposition") && headerValue(headers, "content-length");
  if (length) setHeader(headers, "content-length", length);
  return headers;
}

export const HOP_BY_HOP: readonly string[] = [
  "connection",
  "proxy-connection",
  "keep-alive",
  "proxy-authenticate",
  "proxy-authorization",
  "te",
  "trailer",
  "transfer-encoding",
  "upgrade",
];

/** Removes the headers that a `Connection` header names as meant for one hop. */
export function removeConnectionHeaders(headers: HeaderList, connection: string | undefined): void {
  if (connection === undefined || connection === "keep-alive") return;
  for (const name of connection.toLowerCase().split(",")) removeHeader(headers, name.trim());
}

export function isEventStream(contentType: string | undefined): boolean {
  return contentType !== undefined && /^text\/event-stream/i.test(contentType);
}
