import { BLOCK_BYTES, type Blocks } from '../blocks';
import { requireUtf8 } from '../encodings';
import { MalformedFileError } from '../file-errors';
import { MAX_RECORD_BYTES, tooLong, wholeLines } from '../lines';
import { type Row, RowBlock } from './row-block';
import { type Dialect, RowSplitter } from './row-splitter';

/** Every row, a block's worth at a time. Those of a file that fits one block all come together. */
export async function* readRows(blocks: Blocks, dialect: Dialect): AsyncIterable<RowBlock> {
  const splitter = new RowSplitter(dialect);
  let held: Buffer = Buffer.alloc(0);
  for await (const { bytes, firstLine } of wholeLines(blocks)) {
    if (held.length > 0 && held.length + bytes.length > BLOCK_BYTES) {
      const rows = new RowBlock(held);
      held = held.subarray(splitter.split(rows, { isLast: false }));
      yield rows;
      if (held.length > MAX_RECORD_BYTES) throw tooLong(splitter.line);
    }
    requireUtf8(bytes, firstLine);
    held = held.length === 0 ? bytes : Buffer.concat([held, bytes]);
  }
  const rows = new RowBlock(held);
  splitter.split(rows, { isLast: true });
  yield rows;
}

/** The first rows, as far as they can be read with a delimiter that may be the wrong one. */
export function tryRows(sample: Buffer, dialect: Dialect, maxRows: number): Row[] {
  const rows = new RowBlock(sample);
  try {
    new RowSplitter(dialect).split(rows, { isLast: true, maxRows });
  } catch (error) {
    if (!(error instanceof MalformedFileError)) throw error;
  }
  return rows.lines.map((line, row) => ({ line, cells: rows.textsOf(row) }));
}
