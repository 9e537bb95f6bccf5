import { fstatSync, writeFile } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";

const STDERR = 2;
const FLUSH_MS = 50;
const STOP_MS = 1000;
const MAX_WAITING_BYTES = 4 * 1024 * 1024;
// A pipe takes this much whole or not at all, so that the lines of several workers never run into each other.
const PIPE_CHUNK_BYTES = 4096;
const FILE_CHUNK_BYTES = 256 * 1024;

interface Chunk {
  text: string;
  bytes: number;
  lines: number;
}

/** Writes lines to standard error without ever waiting for it. What a slow reader leaves no room for is dropped. */
export class LineWriter {
  readonly #onDropped: (lines: number) => void;
  readonly #isPipe: boolean;
  readonly #chunks: Chunk[] = [];
  #waitingBytes = 0;
  #isWriting = false;
  #timer: NodeJS.Timeout | undefined;

  constructor(onDropped: (lines: number) => void) {
    const target = fstatSync(STDERR);
    this.#isPipe = target.isFIFO() || target.isSocket();
    this.#onDropped = onDropped;
  }

  add(line: string): void {
    const bytes = Buffer.byteLength(line);
    if (this.#waitingBytes + bytes > MAX_WAITING_BYTES) return this.#onDropped(1);
    this.#waitingBytes += bytes;
    const last = this.#chunks.at(-1);
    if (last && last.bytes + bytes <= (this.#isPipe ? PIPE_CHUNK_BYTES : FILE_CHUNK_BYTES)) {
      last.text += line;
      last.bytes += bytes;
      last.lines++;
    } else this.#chunks.push({ text: line, bytes, lines: 1 });
    if (!this.#isWriting) this.#timer ??= setTimeout(() => this.#flush(), FLUSH_MS);
  }

  #flush(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    const chunk = this.#isWriting ? undefined : this.#chunks.shift();
    if (!chunk) return;
    this.#isWriting = true;
    const done = (error?: Error | null): void => {
      if (error) this.#onDropped(chunk.lines);
      this.#waitingBytes -= chunk.bytes;
      this.#isWriting = false;
      this.#flush();
    };
    // Node's own stream does not wait for a pipe, but it does for a file or a terminal.
    if (this.#isPipe) process.stderr.write(chunk.text, done);
    else writeFile(STDERR, chunk.text, done);
  }

  async stop(): Promise<void> {
    this.#flush();
    const deadline = performance.now() + STOP_MS;
    while (this.#isWriting && performance.now() < deadline) await sleep(10);
  }
}
