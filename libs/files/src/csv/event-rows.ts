import { MalformedFileError } from '../file-errors';
import type { ExpectedKeys, Note } from '../options';
import type { Header } from './header';
import type { Row } from './rows';

const TOTALS_LABEL = /^((grand |sub)?totals?|sum|summe|gesamt|gesamtergebnis|totaal|totale|合計|合计|итого):?$/i;
/** A comment, a code fence, psql's count of rows, or the end-of-file mark of DOS. */
const REMARK = /^(#|\/\/|```|\(\d+ rows?\)$|\p{Cc}$)/u;

/** Picks the rows that are events, from among the titles, remarks and totals that surround them. */
export function eventRows(rows: readonly Row[], header: Header, expected?: ExpectedKeys, note?: Note): Row[] {
  const identifying = expected ? [...expected.visitor, ...expected.time].map((key) => header.keys.indexOf(key)) : [];

  return rows.filter(({ line, cells }) => {
    const first = cells.find(Boolean);
    if (first === undefined || line <= header.line) return false;
    if (cells.length === 1 && header.keys.length > 1 && REMARK.test(first)) return false;
    // Files that were joined end to end repeat their header, each with its byte-order mark.
    if (header.keys.every((_, index) => cells[index]?.trim() === header.cells[index].trim())) return false;
    // Totals would double every sum. They show by their label, and by having no visitor or time but that label.
    const isAnonymous = expected ? identifying.every((at) => !cells[at] || cells[at] === first) : cells.includes('');
    if (isAnonymous && TOTALS_LABEL.test(first)) {
      note?.(line, 'This row of totals is left out.');
      return false;
    }
    if (cells.length < header.keys.length || cells.findLastIndex(Boolean) >= header.cells.length) {
      const counts = `This row has ${cells.length} cells, but the header has ${header.cells.length}.`;
      throw new MalformedFileError(line, `${counts} Look for a delimiter that is missing, or outside quotes.`);
    }
    return true;
  });
}
