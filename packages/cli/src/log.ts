import type { GatewayConfig } from "@postern/schema";
import { pino, type Logger } from "pino";

interface Line {
  time: string;
  level: string;
  msg?: string;
  err?: { stack?: string };
}

const MAX_WAITING = 1024 * 1024;

function asText(json: string): string {
  const { time, level, msg = "", err } = JSON.parse(json) as Line;
  // Messages can quote callers and upstreams, which must not be able to forge a line.
  const lines = [`${time} ${level.toUpperCase()} ${msg}`, ...(err?.stack?.split("\n") ?? [])];
  return `${lines.map((line) => line.replace(/\p{Cc}/gu, " ")).join("\n  ")}\n`;
}

export function createLog({ log_level, log_format }: GatewayConfig): Logger {
  // Losing the reader of the log is no reason to stop serving.
  process.stderr.on("error", () => {});
  let dropped = 0;

  // A reader that has stopped reading must not make lines pile up in memory.
  function write(json: string): void {
    if (process.stderr.writableLength > MAX_WAITING) {
      dropped++;
      return;
    }
    process.stderr.write(log_format === "json" ? json : asText(json));
    if (dropped === 0 || process.stderr.writableLength > MAX_WAITING) return;
    const lost = dropped;
    dropped = 0;
    log.error(`${lost} lines of this log were dropped, because nothing was reading it`);
  }

  const log = pino(
    {
      level: log_level || "info",
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: { level: (level) => ({ level }) },
    },
    { write },
  );
  return log;
}
