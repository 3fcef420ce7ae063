import { CsvError, type Options, parse } from 'csv-parse';
import * as sync from 'csv-parse/sync';
import { BLOCK_BYTES, type Blocks } from '../blocks';
import { requireUtf8 } from '../encodings';
import { MalformedFileError } from '../file-errors';
import { MAX_RECORD_BYTES, tooLong, wholeLines } from '../lines';

const LINE_END = /\r\n?|\n/g;

export interface Row {
  /** Where in the file it starts. */
  readonly line: number;
  readonly cells: readonly string[];
}

/** Every row, a block's worth at a time. Those of a file that fits one block all come together. */
export async function* readRows(blocks: Blocks, delimiter: string, firstLine: number): AsyncIterable<Row[]> {
  const collector = new RowCollector(firstLine);
  const parser = parse(collector.parserOptions(delimiter));
  parser.on('error', () => undefined); // The same error comes to the callback of `write` or `end`.

  async function feed(bytes?: Buffer): Promise<void> {
    const error = await new Promise<unknown>((done) => (bytes ? parser.write(bytes, done) : parser.end(done)));
    if (error) throw error instanceof CsvError ? explain(error, collector.nextLine) : error;
  }

  let fedBytes = 0;
  for await (const lines of wholeLines(blocks)) {
    if (fedBytes + lines.bytes.length > BLOCK_BYTES) {
      yield collector.rows.splice(0);
      fedBytes = 0;
    }
    requireUtf8(lines.bytes, lines.firstLine);
    await feed(lines.bytes);
    fedBytes += lines.bytes.length;
  }
  await feed();
  yield collector.rows;
}

/** The first rows, as far as they can be read with a delimiter that may be the wrong one. */
export function tryRows(sample: Buffer, delimiter: string, firstLine: number, count: number): Row[] {
  const collector = new RowCollector(firstLine);
  try {
    sync.parse(sample, { ...collector.parserOptions(delimiter), to: count });
  } catch (error) {
    if (!(error instanceof sync.CsvError)) throw error;
  }
  return collector.rows;
}

/** Read as a stream, each row would cost a promise, and a fault would not tell on which line its row starts. */
class RowCollector {
  readonly rows: Row[] = [];

  constructor(public nextLine: number) {}

  parserOptions(delimiter: string): Options {
    return {
      delimiter,
      record_delimiter: ['\r\n', '\n', '\r'],
      from_line: this.nextLine,
      // Together, these two take the quote in `27" screen` as text, and still refuse text after a closing quote.
      trim: true,
      relax_quotes: true,
      relax_column_count: true,
      max_record_size: MAX_RECORD_BYTES,
      on_record: (cells) => {
        this.rows.push({ line: this.nextLine, cells });
        this.nextLine += cells.reduce((count, cell) => count + (cell.match(LINE_END)?.length ?? 0), 1);
        return undefined;
      },
    };
  }
}

function explain({ code }: CsvError, line: number): MalformedFileError {
  if (code === 'CSV_MAX_RECORD_SIZE') return tooLong(line);
  if (code === 'CSV_QUOTE_NOT_CLOSED') return new MalformedFileError(line, 'A quote in this row is never closed.');
  return new MalformedFileError(
    line,
    'This row has a stray quote. Put the cell in quotes, and double those inside it.',
  );
}
