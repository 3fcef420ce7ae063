import { BLOCK_BYTES, type Blocks, type Sampled } from '../blocks';
import { requireUtf8 } from '../encodings';
import { CR, type Events, LF } from '../lines';
import type { EventFileOptions } from '../options';
import { type Column, columnsOf } from './columns';
import { eventRows } from './event-rows';
import { findHeader, type Header, holds } from './header';
import { readRows, type Row } from './rows';

/**
 * Gives each row under the header as a JSON object. Where a cell is ambiguous and its block does not settle it, the
 * rest of the file may: `reread` gives the text from its start again, so that looking ahead holds nothing in memory.
 */
export async function* readCsv(
  { sample, blocks }: Sampled,
  options: EventFileOptions,
  reread?: () => Blocks,
): AsyncIterable<Events> {
  // Ahead of the header, whose titles would not be recognised in the wrong encoding.
  requireUtf8(sample.subarray(0, Math.max(0, sample.lastIndexOf(LF), sample.lastIndexOf(CR))), 1);
  const header = findHeader(sample, options.expected);
  noteAbsentColumns(header, options);
  const columns = columnsOf(header, options);
  const isInDoubt = (): boolean => columns.some(({ evidence }) => evidence?.isWanting);

  async function* observed(text: Blocks, note?: EventFileOptions['onNote']): AsyncIterable<Row[]> {
    for await (const all of readRows(text, header.delimiter, header.firstLine)) {
      const rows = eventRows(all, header, options.expected, note);
      columns.forEach(({ observe }, index) => observe && rows.forEach(({ cells }) => observe(cells[index])));
      yield rows;
    }
  }

  for await (const rows of observed(blocks, options.onNote)) {
    if (reread !== undefined && isInDoubt()) {
      const ahead = observed(reread())[Symbol.asyncIterator]();
      while (reread !== undefined && isInDoubt()) if ((await ahead.next()).done) reread = undefined;
      await ahead.return?.();
    }
    yield* encode(rows, header.keys, columns);
  }
}

/** A misspelt title would otherwise show only as a column of nulls. */
function noteAbsentColumns({ keys, line }: Header, { expected, onNote }: EventFileOptions): void {
  const absent = [...(expected?.types.keys() ?? [])].filter((path) => !keys.some((key) => holds(key, path)));
  if (absent.length > 0) onNote?.(line, `The header has no column for ${absent.join(', ')}.`);
}

/** Every event repeats the header, so one block of rows may make many blocks of JSON. */
function* encode(rows: readonly Row[], keys: readonly string[], columns: readonly Column[]): Iterable<Events> {
  const labels = keys.map((key) => key && `,${JSON.stringify(key)}:`);
  let chunk: Events = { events: [], lines: [] };
  let chunkBytes = 0;
  for (const { line, cells } of rows) {
    let members = '';
    for (let index = 0; index < labels.length; index++) {
      if (labels[index] !== '') members += labels[index] + columns[index].json(cells[index], line);
    }
    const event = Buffer.from(`{${members.slice(1)}}`);
    chunk.events.push(event);
    chunk.lines.push(line);
    if ((chunkBytes += event.length) < BLOCK_BYTES) continue;
    yield chunk;
    [chunk, chunkBytes] = [{ events: [], lines: [] }, 0];
  }
  yield chunk;
}
