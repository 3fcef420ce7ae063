import pino, { type Logger } from 'pino';

export type { Logger };

/** JSON lines on standard error, written at once so that the last line before an exit is never lost. */
export function createLogger(level: string): Logger {
  return pino(
    { level, timestamp: pino.stdTimeFunctions.isoTime, formatters: { level: (label) => ({ level: label }) } },
    pino.destination({ fd: 2, sync: true }),
  );
}
