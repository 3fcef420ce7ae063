import type { JsonValue } from '@windrow/events';

/** A spreadsheet would run such text as a formula. */
const FORMULA = /^[=+\-@\t\r]/;

/** One line of CSV, without its ending. Null is an empty cell. `isText` marks the cells that hold users' text. */
export function csvLine(cells: readonly JsonValue[], isText: readonly boolean[]): string {
  return cells
    .map((cell, index) => {
      let text = cell === null ? '' : typeof cell === 'object' ? JSON.stringify(cell) : String(cell);
      if (isText[index] && FORMULA.test(text)) text = `'${text}`;
      return /[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
    })
    .join(',');
}
