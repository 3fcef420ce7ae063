import { MISSING, readNumber } from '@windrow/events';
import type { FileConventions } from '../options';

export interface CellGuess {
  readonly isMissing: boolean;
  /** Each number that it may be, spelt as the pipeline reads it. */
  readonly numbers: readonly string[];
}

/** What a CSV cell could be read as, for whoever has yet to choose its column's type. */
export function guessCell(cell: string, { decimal }: FileConventions): CellGuess {
  const readings = [...readNumber(cell)].filter(([mark]) => (decimal ?? mark) === mark);
  return { isMissing: MISSING.test(cell), numbers: readings.map(([, number]) => number) };
}
