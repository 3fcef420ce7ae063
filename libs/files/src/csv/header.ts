import { MalformedFileError, quoted } from '../file-errors';
import type { ExpectedKeys } from '../options';
import { type Row, tryRows } from './rows';

/** In order of preference, where they fit equally well. */
const DELIMITERS = [',', '\t', ';', '|'];
/** Excel's way to declare a delimiter, on a line before the header. */
const DECLARED_DELIMITER = /^"?sep=(.)"?[,;\t]*[\r\n]/i;
/** The header is looked for among this many. */
const SEARCHED_ROWS = 50;
const MAX_COLUMNS = 10_000;

export interface Header extends Row {
  readonly delimiter: string;
  /** Where the file's rows start: past a declared delimiter, and before any title. */
  readonly firstLine: number;
  /** For each column up to the last with a title, its key in an event. One without a title has the empty string. */
  readonly keys: readonly string[];
}

interface Candidate {
  readonly row: Row;
  readonly delimiter: string;
  /** Higher is better, and each number counts only between candidates that are level on those before it. */
  readonly merits: readonly number[];
}

/** Finds the delimiter, and the row that names the columns, below whatever title the file has. */
export function findHeader(sample: Buffer, expected: ExpectedKeys | undefined): Header {
  const declared = DECLARED_DELIMITER.exec(sample.toString('utf8', 0, 1000))?.[1];
  const firstLine = declared === undefined ? 1 : 2;
  const [best] = (declared === undefined ? DELIMITERS : [declared])
    .flatMap((delimiter) => candidates(tryRows(sample, delimiter, firstLine, SEARCHED_ROWS), delimiter, expected))
    .sort((a, b) => b.merits.map((merit, index) => merit - a.merits[index]).find(Boolean) ?? 0);
  if (best === undefined) {
    throw new MalformedFileError(firstLine, 'Read as CSV, the file has no header. Is a quote left open?');
  }

  const { row, delimiter } = best;
  const titles = row.cells.slice(0, row.cells.findLastIndex(Boolean) + 1);
  if (titles.length > MAX_COLUMNS) {
    throw new MalformedFileError(row.line, `The header has ${titles.length} columns; the limit is ${MAX_COLUMNS}.`);
  }
  const header = { ...row, delimiter, firstLine, keys: keysOf(titles, expected) };
  checkKeys(header, expected);
  return header;
}

/** Whether a column holds the value at `path`, or an object that it lies in. */
export function holds(key: string, path: string): boolean {
  return path === key || path.startsWith(`${key}.`) || path.startsWith(`${key}[`);
}

function candidates(rows: readonly Row[], delimiter: string, expected: ExpectedKeys | undefined): Candidate[] {
  const filled = rows.map(({ cells }) => cells.filter(Boolean).length);
  const widest = Math.max(...filled);
  return rows.flatMap((row, index) => {
    const { cells } = row;
    if (filled[index] === 0) return [];
    const keys = keysOf(cells.slice(0, MAX_COLUMNS), expected);
    const named = expected && keys.some((key) => expected.visitor.some((path) => holds(key, path))) ? keys : [];
    const isTitle = 2 * filled[index] < widest || (widest > 1 && filled[index] === 1 && cells[0] !== '');
    const asWide = rows.slice(index).filter((below) => below.cells.length === cells.length).length;
    const known = new Set(named.filter((key) => expected?.types.has(key))).size + Math.sign(named.length);
    return { row, delimiter, merits: [known, Number(!isTitle), Number(cells.length > 1), asWide, cells.length] };
  });
}

/**
 * A title that differs from an expected key only in case, spaces and punctuation becomes that key: otherwise a column
 * "Timestamp" would be silently ignored.
 */
function keysOf(titles: readonly string[], expected: ExpectedKeys | undefined): string[] {
  const names = titles.map((title) => title.trim());
  if (expected === undefined) return names;
  const written = new Set(names);
  const unmatched = [...expected.types.keys()].filter((key) => !written.has(key));
  const byLetters = new Map(unmatched.map((key) => [lettersOf(key), key]));
  return names.map((name) => (name === '' || expected.types.has(name) ? name : byLetters.get(lettersOf(name))) ?? name);
}

function checkKeys({ keys, line }: Header, expected: ExpectedKeys | undefined): void {
  if (expected?.visitor.length && !keys.some((key) => expected.visitor.some((path) => holds(key, path)))) {
    throw new MalformedFileError(
      line,
      `Read as CSV, the file has no column ${expected.visitor.map(quoted).join(' or ')}, which names the visitor. ` +
        `This row looks most like its header: ${quoted(keys.join(', '))}.`,
    );
  }
  const seen = new Set<string>();
  for (const key of keys.filter((key) => expected?.types.has(key) ?? key !== '')) {
    if (seen.has(key)) {
      throw new MalformedFileError(line, `Two columns are named ${quoted(key)}. Rename or remove one.`);
    }
    seen.add(key);
  }
}

function lettersOf(name: string): string {
  return name
    .normalize('NFKC')
    .toLowerCase()
    .replace(/[\s_.#-]/g, '');
}
