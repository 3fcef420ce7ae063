import { MalformedFileError, quoted } from '../file-errors';
import type { EventFileOptions, ExpectedKeys } from '../options';
import { isRowOfValues } from './headerless';
import type { Row } from './row-block';
import type { Dialect } from './row-splitter';
import { tryRows } from './rows';
import { SNOWPLOW_COLUMNS } from './snowplow-columns';

/** In order of preference, where they fit equally well. */
const DELIMITERS = [',', '\t', ';', '|'];
/** Excel's way to declare a delimiter, on a line before the header. */
const DECLARED_DELIMITER = /^"?sep=(.)"?[,;\t]*[\r\n]/i;
/** The header is looked for among this many. */
const SEARCHED_ROWS = 50;
const MAX_COLUMNS = 10_000;

export interface Header extends Dialect {
  /** Events start below this line. */
  readonly line: number;
  /** The titles are those of `--columns`, and not the file's own. */
  readonly isGiven: boolean;
  /** The most cells that a row may fill. */
  readonly width: number;
  /** As they are written. */
  readonly titles: readonly string[];
  /** For each column up to the last with a title, its key in an event. One without a title has the empty string. */
  readonly keys: readonly string[];
}

interface Candidate {
  readonly row: Row;
  readonly rowsBelow: readonly Row[];
  readonly dialect: Dialect;
  /** Higher is better, and each number counts only between candidates that are level on those before it. */
  readonly merits: readonly number[];
}

/** Finds the delimiter, and the row that names the columns, below whatever title the file has. */
export function findHeader(sample: Buffer, { expected, columns }: EventFileOptions): Header {
  const declared = DECLARED_DELIMITER.exec(sample.toString('utf8', 0, 1000))?.[1];
  const firstLine = declared === undefined ? 1 : 2;
  const dialects = (declared === undefined ? DELIMITERS : [declared]).map((delimiter) => ({ delimiter, firstLine }));
  if (columns !== undefined) return givenHeader(sample, dialects, columns, expected);

  const [best] = dialects
    .flatMap((dialect) => candidates(tryRows(sample, dialect, SEARCHED_ROWS), dialect, expected))
    .sort(byMerits);
  if (best === undefined) {
    throw new MalformedFileError(firstLine, 'Read as CSV, the file has no header. Is a quote left open?');
  }
  const { row, rowsBelow, dialect, merits } = best;
  if (merits[0] === 0) refuseHeaderless(sample, row, rowsBelow);
  const header = headerOf(row, dialect, expected);
  if (lacksVisitor(header, expected)) {
    throw new MalformedFileError(
      row.line,
      `Read as CSV, the file has no column ${describeVisitor(expected)}. ` +
        `This row looks most like its header: ${quoted(header.keys.join(', '))}. ` +
        'If the file has no header, name its columns with --columns.',
    );
  }
  return header;
}

/** The delimiter is the one that gives the most rows of one width, with a cell for each name. */
function givenHeader(
  sample: Buffer,
  dialects: readonly Dialect[],
  names: readonly string[],
  expected: ExpectedKeys | undefined,
): Header {
  const named = names.findLastIndex(Boolean) + 1;
  const [{ dialect, widths, usual }] = dialects
    .map((bare) => {
      const dialect = { ...bare, mayBeUnquoted: bare.delimiter === '\t' };
      const widths = tryRows(sample, dialect, SEARCHED_ROWS).map(({ cells }) => cells.length);
      const countOf = (width: number): number => widths.filter((other) => other === width).length;
      const [usual = 1] = widths.filter((width) => width > 1).sort((a, b) => countOf(b) - countOf(a));
      // Tabs are seldom text, whereas every row may well have the same number of commas in a cell of JSON.
      const merits = [usual >= named, usual > 1, countOf(usual), usual === names.length, dialect.mayBeUnquoted];
      return { dialect, widths, usual, merits: merits.map(Number) };
    })
    .sort(byMerits);
  const header = headerOf({ line: dialect.firstLine - 1, cells: names }, dialect, expected);
  if (lacksVisitor(header, expected)) {
    throw new MalformedFileError(undefined, `--columns has no column ${describeVisitor(expected)}.`);
  }
  return { ...header, isGiven: true, width: usual > names.length ? Math.max(...widths) : names.length };
}

function headerOf({ line, cells }: Row, dialect: Dialect, expected: ExpectedKeys | undefined): Header {
  const titles = cells.slice(0, cells.findLastIndex(Boolean) + 1).map((title) => title.trim());
  if (titles.length > MAX_COLUMNS) {
    throw new MalformedFileError(line, `The header has ${titles.length} columns; the limit is ${MAX_COLUMNS}.`);
  }
  const keys = keysOf(titles, expected);
  const seen = new Set<string>();
  for (const key of keys.filter((key) => expected?.types.has(key) ?? key !== '')) {
    if (seen.has(key)) {
      throw new MalformedFileError(line || undefined, `Two columns are named ${quoted(key)}. Rename or remove one.`);
    }
    seen.add(key);
  }
  return { ...dialect, line, isGiven: false, width: cells.length, titles, keys };
}

function refuseHeaderless(sample: Buffer, row: Row, rowsBelow: readonly Row[]): void {
  const first = tryRows(sample, { delimiter: '\t', firstLine: 1, mayBeUnquoted: true }, 1).at(0)?.cells ?? [];
  if (first.length === SNOWPLOW_COLUMNS.length && /^\d{4}-/.test(first[SNOWPLOW_COLUMNS.indexOf('collector_tstamp')])) {
    const advice = "It looks like Snowplow's enriched events, whose columns --columns snowplow names.";
    throw new MalformedFileError(1, `The file has no header. ${advice}`);
  }
  if (!isRowOfValues(row, rowsBelow)) return;
  throw new MalformedFileError(
    row.line,
    `The file has no header: this row holds values, ${quoted(row.cells.join(', '))}. ` +
      'Name the columns in order with --columns, as in --columns user_id,timestamp,url.',
  );
}

function byMerits(a: Pick<Candidate, 'merits'>, b: Pick<Candidate, 'merits'>): number {
  return b.merits.map((merit, index) => merit - a.merits[index]).find(Boolean) ?? 0;
}

/** Whether a column holds the value at `path`, or an object that it lies in. */
export function holds(key: string, path: string): boolean {
  return path === key || path.startsWith(`${key}.`) || path.startsWith(`${key}[`);
}

function candidates(rows: readonly Row[], dialect: Dialect, expected: ExpectedKeys | undefined): Candidate[] {
  const filled = rows.map(({ cells }) => cells.filter(Boolean).length);
  const widest = Math.max(...filled);
  return rows.flatMap((row, index) => {
    const { cells } = row;
    if (filled[index] === 0) return [];
    const keys = keysOf(cells.slice(0, MAX_COLUMNS), expected);
    const isTitle = 2 * filled[index] < widest || (widest > 1 && filled[index] === 1 && cells[0] !== '');
    const asWide = rows.slice(index).filter((below) => below.cells.length === cells.length).length;
    const known = expected === undefined || lacksVisitor({ keys }, expected) ? 0 : countKnown(keys, expected);
    const merits = [known, Number(!isTitle), Number(cells.length > 1), asWide, cells.length];
    return { row, rowsBelow: rows.slice(index + 1), dialect, merits };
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

/** The visitor's column counts once more, also where it holds the visitor within JSON. */
function countKnown(keys: readonly string[], { types, visitor }: ExpectedKeys): number {
  const hasVisitor = keys.some((key) => visitor.some((path) => holds(key, path)));
  return new Set(keys.filter((key) => types.has(key))).size + Number(hasVisitor);
}

function lacksVisitor({ keys }: Pick<Header, 'keys'>, expected: ExpectedKeys | undefined): boolean {
  if (expected === undefined || expected.isAnonymous || expected.visitor.length === 0) return false;
  return !keys.some((key) => expected.visitor.some((path) => holds(key, path)));
}

function describeVisitor(expected: ExpectedKeys | undefined): string {
  return `${expected?.visitor.map(quoted).join(' or ')}, which names the visitor`;
}

function lettersOf(name: string): string {
  return name
    .normalize('NFKC')
    .toLowerCase()
    .replace(/[\s_.#-]/g, '');
}
