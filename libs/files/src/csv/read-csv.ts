import type { Blocks, Sampled } from '../blocks';
import { requireUtf8 } from '../encodings';
import { CR, type Events, LF } from '../lines';
import type { EventFileOptions } from '../options';
import { type PackedEvents, unpack } from '../packed-events';
import { type Column, columnsOf } from './columns';
import { eventRows } from './event-rows';
import { EventWriter, isVerbatim } from './event-writer';
import { findHeader, type Header, holds } from './header';
import type { RowBlock } from './row-block';
import { readRows } from './rows';
import { withTypedCells } from './typed-cells';

/**
 * Gives each row under the header as a JSON object. Where a cell is ambiguous and its block does not settle it, the
 * rest of the file may: `reread` gives the text from its start again, so that looking ahead holds nothing in memory.
 */
export async function* readCsv(
  { sample, blocks }: Sampled,
  options: EventFileOptions,
  reread?: () => Blocks,
): AsyncIterable<Events | PackedEvents> {
  // Ahead of the header, whose titles would not be recognised in the wrong encoding.
  requireUtf8(sample.subarray(0, Math.max(0, sample.lastIndexOf(LF), sample.lastIndexOf(CR))), 1);
  const header = findHeader(sample, options);
  noteAbsentColumns(header, options);
  const columns = columnsOf(header, options);
  const writer = new EventWriter(header.keys, columns, options.onlyKeys);
  const timeIndex = header.keys.findIndex((key) => options.expected?.time.includes(key));
  const isInDoubt = (): boolean => columns.some(({ evidence }) => evidence?.isWanting);

  async function* observed(text: Blocks, note?: EventFileOptions['onNote']): AsyncIterable<[RowBlock, number[]]> {
    for await (const block of readRows(text, header)) {
      const rows = eventRows(block, header, options.expected, note);
      columns.forEach((column, index) => observeCells(column, index, block, rows));
      yield [block, rows];
    }
  }

  for await (const [block, rows] of observed(blocks, options.onNote)) {
    if (reread !== undefined && isInDoubt()) {
      const ahead = observed(reread())[Symbol.asyncIterator]();
      while (reread !== undefined && isInDoubt()) if ((await ahead.next()).done) reread = undefined;
      await ahead.return?.();
    }
    if (options.onlyChecks) {
      writer.check(block, rows);
      yield { events: [], lines: [] };
      continue;
    }
    const allHaveTimes = timeIndex >= 0 && rows.every((row) => !block.isEmpty(block.firstCells[row] + timeIndex));
    for (const chunk of writer.write(block, rows)) {
      const { expected } = options;
      const typed = expected?.typesCells && unpack(chunk).events.map((json) => withTypedCells(json, expected));
      yield typed ? { events: typed, lines: chunk.lines, allHaveTimes } : { ...chunk, allHaveTimes };
    }
  }
}

function observeCells(column: Column, index: number, block: RowBlock, rows: readonly number[]): void {
  if (column.observe === undefined) return;
  for (const row of rows) {
    const cell = block.firstCells[row] + index;
    if (!isVerbatim(column, block, cell)) column.observe(block.text(cell));
  }
}

/** A misspelt title would otherwise show only as a column of nulls. */
function noteAbsentColumns({ keys, line, isGiven }: Header, { expected, onNote }: EventFileOptions): void {
  const absent = (expected?.alternatives ?? [])
    .filter((paths) => !paths.some((path) => keys.some((key) => holds(key, path))))
    .map((paths) => paths.join(' or '));
  if (absent.length === 0) return;
  const subject = isGiven ? '--columns' : 'The header';
  onNote?.(Math.max(1, line), `${subject} has no column for ${[...new Set(absent)].join(', ')}.`);
}
