import { CsvError, parse } from 'csv-parse';
import { BLOCK_BYTES, type Sampled } from './blocks';
import { keysOfHeader } from './csv-header';
import { requireUtf8 } from './encodings';
import { MalformedFileError } from './file-errors';
import { type Events, MAX_RECORD_BYTES, tooLong, wholeLines } from './lines';

/** In order of preference, where a header has as many of one as of another. */
const DELIMITERS = [',', '\t', ';', '|'];
/** Excel's way to declare a delimiter, on a line before the header. */
const DECLARED_DELIMITER = /^"?sep=(.)"?[\r\n]/i;
const MAX_COLUMNS = 10_000;
const TOTALS_LABEL = /^(grand |sub)?totals?:?$/i;
const LINE_END = /\r\n?|\n/g;

/** Gives each row under the header as an object of strings. The pipeline's field types say what those mean. */
export async function* readCsv({ sample, blocks }: Sampled, expectedKeys: readonly string[]): AsyncIterable<Events> {
  const start = sample.toString();
  const declared = DECLARED_DELIMITER.exec(start)?.[1];
  const rows = new RowEncoder(expectedKeys, declared === undefined ? 1 : 2);
  const parsed: string[][] = [];
  const parser = parse({
    delimiter: declared ?? detectDelimiter(start),
    record_delimiter: ['\r\n', '\n', '\r'],
    from_line: rows.line,
    trim: true,
    relax_column_count: true,
    max_record_size: MAX_RECORD_BYTES,
    // Read as a stream, each row would cost a promise, and those just before a fault would be lost with their lines.
    on_record: (cells) => void parsed.push(cells),
  });
  parser.on('error', () => undefined); // The same error comes to the callback of `write` or `end`.

  async function* feed(bytes?: Buffer): AsyncIterable<Events> {
    const error = await new Promise<unknown>((done) => (bytes ? parser.write(bytes, done) : parser.end(done)));
    yield* rows.encode(parsed.splice(0));
    if (error) throw error instanceof CsvError ? explain(error, rows.line) : error;
  }

  for await (const { bytes, firstLine } of wholeLines(blocks)) {
    requireUtf8(bytes, firstLine);
    yield* feed(bytes);
  }
  yield* feed();
}

function detectDelimiter(start: string): string {
  const header = /[^\r\n]+/.exec(start.trimStart().replace(/"[^"]*"/g, '""'))?.[0] ?? '';
  const counts = DELIMITERS.map((delimiter) => header.split(delimiter).length);
  return DELIMITERS[counts.indexOf(Math.max(...counts))];
}

function explain({ code }: CsvError, line: number): MalformedFileError {
  if (code === 'CSV_MAX_RECORD_SIZE') return tooLong(line);
  if (code === 'CSV_QUOTE_NOT_CLOSED') return new MalformedFileError(line, 'A quote in this row is never closed.');
  return new MalformedFileError(
    line,
    'This row has a stray quote. Put the cell in quotes, and double those inside it.',
  );
}

class RowEncoder {
  /** For each column, the JSON that goes before its cell; undefined until the header has been read. */
  private labels: (string | undefined)[] | undefined;
  /** Cells up to the last named column. A header may end in empty ones that the rows leave out. */
  private width = 0;
  /** The columns in which some row so far had an empty cell. */
  private readonly sparseColumns = new Set<number>();

  constructor(
    private readonly expectedKeys: readonly string[],
    /** Where the next row starts. */
    public line: number,
  ) {}

  /** Every event repeats the header, so one block of rows may make many blocks of JSON. */
  *encode(rows: readonly string[][]): Iterable<Events> {
    let chunk: Events = { events: [], lines: [] };
    let chunkBytes = 0;
    for (const cells of rows) {
      const event = this.encodeRow(cells);
      if (event !== undefined) {
        chunk.events.push(event);
        chunk.lines.push(this.line);
        chunkBytes += event.length;
      }
      this.line += cells.reduce((count, cell) => count + (cell.match(LINE_END)?.length ?? 0), 1);
      if (chunkBytes < BLOCK_BYTES) continue;
      yield chunk;
      [chunk, chunkBytes] = [{ events: [], lines: [] }, 0];
    }
    yield chunk;
  }

  private encodeRow(cells: readonly string[]): Buffer | undefined {
    const filled = cells.findLastIndex((cell) => cell !== '') + 1;
    if (filled === 0) return undefined;
    const { labels } = this;
    if (labels === undefined) return this.readHeader(cells, filled);
    if (cells.length < this.width || filled > labels.length) {
      const counts = `This row has ${cells.length} cells, but the header has ${labels.length}.`;
      throw new MalformedFileError(this.line, `${counts} Look for a delimiter that is missing, or outside quotes.`);
    }
    this.refuseTotals(cells);
    let members = '';
    for (let index = 0; index < this.width; index++) {
      if (labels[index] !== undefined) members += labels[index] + JSON.stringify(cells[index]);
    }
    return Buffer.from(`{${members.slice(1)}}`);
  }

  /** A spreadsheet's totals would double every sum. They show by their label, and by a gap where events have none. */
  private refuseTotals(cells: readonly string[]): void {
    for (let index = cells.indexOf(''); index >= 0; index = cells.indexOf('', index + 1)) {
      if (!this.sparseColumns.has(index) && TOTALS_LABEL.test(cells[0])) {
        throw new MalformedFileError(this.line, 'This row looks like totals, and not like an event. Remove it.');
      }
      this.sparseColumns.add(index);
    }
  }

  private readHeader(titles: readonly string[], width: number): undefined {
    if (width > MAX_COLUMNS) throw new MalformedFileError(this.line, `The header has over ${MAX_COLUMNS} columns.`);
    const keys = keysOfHeader(titles, this.expectedKeys, this.line);
    this.labels = keys.map((key) => (key === '' ? undefined : `,${JSON.stringify(key)}:`));
    this.width = width;
  }
}
