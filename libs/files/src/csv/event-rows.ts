import { MalformedFileError } from '../file-errors';
import type { ExpectedKeys, Note } from '../options';
import type { Header } from './header';
import type { RowBlock } from './row-block';

const TOTALS_LABEL = /^((grand |sub)?totals?|sum|summe|gesamt|gesamtergebnis|totaal|totale|合計|合计|итого):?$/i;
/** A comment, a code fence, psql's count of rows, or the end-of-file mark of DOS. */
const REMARK = /^(#|\/\/|```|\(\d+ rows?\)$|\p{Cc}$)/u;

/** Picks the rows that are events, from among the titles, remarks and totals that surround them. */
export function eventRows(rows: RowBlock, header: Header, expected?: ExpectedKeys, note?: Note): number[] {
  const { keys, titles, width } = header;
  const identifying = expected ? [...expected.visitor, ...expected.time].map((key) => keys.indexOf(key)) : [];
  const firstTitle = titles.find(Boolean) ?? '';
  const isTitleDigitless = !/\d/.test(firstTitle);

  function isEvent(cells: readonly string[], first: string, line: number): boolean {
    if (cells.length === 1 && width > 1 && REMARK.test(first)) return false;
    // Files that were joined end to end repeat their header, each with its byte-order mark.
    if (titles.every((title, index) => cells[index]?.trim() === title || (header.isGiven && title === '')))
      return false;
    // Totals would double every sum. They show by their label, and by having no visitor or time but that label.
    const isAnonymous = identifying.some((at) => at >= 0)
      ? identifying.every((at) => !cells[at] || cells[at] === first)
      : cells.includes('');
    if (isAnonymous && TOTALS_LABEL.test(first)) {
      note?.(line, 'This row of totals is left out.');
      return false;
    }
    if (cells.length >= keys.length && cells.findLastIndex(Boolean) < width) return true;
    const isNamedWidth = cells.length < keys.length || width === keys.length;
    const given = isNamedWidth ? `--columns names ${keys.length}` : `the first rows have ${width}`;
    const counts = `This row has ${cells.length} cells, but ${header.isGiven ? given : `the header has ${width}`}.`;
    throw new MalformedFileError(line, `${counts} Look for a delimiter that is missing, or outside quotes.`);
  }

  const events: number[] = [];
  for (let row = 0; row < rows.lines.length; row++) {
    const firstCell = rows.firstFilled(row);
    if (firstCell < 0 || rows.lines[row] <= header.line) continue;
    const cellCount = rows.widthOf(row);
    const fits = cellCount === width || (cellCount > 1 && cellCount >= keys.length && cellCount < width);
    // A digit, as most ids and times have, rules out a label of totals and a header without making a string.
    if (fits && isTitleDigitless && rows.hasDigit(firstCell)) {
      events.push(row);
      continue;
    }
    const first = rows.text(firstCell);
    const mayBeHeader = first.trim() === firstTitle || first.trim() === '' || (header.isGiven && row === 0);
    const isOrdinary = fits && !mayBeHeader && !TOTALS_LABEL.test(first);
    if (isOrdinary || isEvent(rows.textsOf(row), first, rows.lines[row])) events.push(row);
  }
  return events;
}
