import { MISSING, parseTimeMs, readNumber, readRunTogether, readSerial, readTime } from '@windrow/events';
import type { FileConventions } from '../options';

export interface CellGuess {
  readonly isMissing: boolean;
  /** Each number that it may be, spelt as the pipeline reads it. */
  readonly numbers: readonly string[];
  /** Likewise each time, epoch numbers aside. */
  readonly timesMs: readonly number[];
}

/** What a CSV cell could be read as, for whoever has yet to choose its column's type. */
export function guessCell(cell: string, { decimal, dateOrder }: FileConventions): CellGuess {
  const times = [cell, readSerial(cell), readRunTogether(cell), ...allowed(readTime(cell), dateOrder)];
  return {
    isMissing: MISSING.test(cell),
    numbers: allowed(readNumber(cell), decimal),
    timesMs: times.flatMap((time) => parseTimeMs(time ?? '') ?? []),
  };
}

function allowed(readings: ReadonlyMap<string, string>, chosen: string | undefined): string[] {
  return [...readings].filter(([convention]) => (chosen ?? convention) === convention).map(([, reading]) => reading);
}
