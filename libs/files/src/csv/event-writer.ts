import { ByteWriter } from '@windrow/bytes';
import { BLOCK_BYTES } from '../blocks';
import type { Events } from '../lines';
import type { Column } from './columns';
import { CellMark, type RowBlock } from './row-block';

/** Whether a cell goes into its event as it is, with nothing to learn from it and nothing to check. */
export function isVerbatim(column: Column, { bytes, starts, ends, marks }: RowBlock, cell: number): boolean {
  return (
    starts[cell] === ends[cell] || (marks[cell] === CellMark.None && column.isPlain(bytes, starts[cell], ends[cell]))
  );
}

/** A longer row is written whole, since its size may be what makes it invalid. */
const MAX_ABRIDGED_ROW_BYTES = 4096;

/** A column with a key, and what stands before its value: the end of the value before, and the key. */
interface Member {
  readonly index: number;
  readonly column: Column;
  readonly label: DataView;
  readonly labelBytes: number;
}

/** Writes rows as JSON objects, in which every value is a string. */
export class EventWriter {
  private readonly members: readonly Member[];
  private readonly wantedMembers: readonly Member[];

  constructor(keys: readonly string[], columns: readonly Column[], onlyKeys = keys) {
    const membersOf = (wanted: readonly string[]): Member[] =>
      [...keys.keys()]
        .filter((index) => keys[index] !== '' && wanted.includes(keys[index]))
        .map((index, rank) => {
          const label = Buffer.from(`${rank === 0 ? '{' : '",'}${JSON.stringify(keys[index])}:"`);
          return { index, column: columns[index], label: viewOf(label), labelBytes: label.length };
        });
    this.members = membersOf(keys);
    this.wantedMembers = membersOf(onlyKeys);
  }

  /** Every event repeats the header, so one block of rows may make many blocks of JSON. */
  *write(block: RowBlock, rows: readonly number[]): Iterable<Events> {
    for (let next = 0; next < rows.length;) {
      const [chunk, rest] = this.writeFrom(block, rows, next);
      next = rest;
      yield chunk;
    }
  }

  /** Fails wherever writing the rows would. */
  check(block: RowBlock, rows: readonly number[]): void {
    for (const { index, column } of this.members.filter(({ column }) => column.mayRefuse)) {
      for (const row of rows) {
        const cell = block.firstCells[row] + index;
        if (!isVerbatim(column, block, cell)) column.convert(block.text(cell), block.lines[row]);
      }
    }
  }

  private writeFrom(block: RowBlock, rows: readonly number[], first: number): [Events, next: number] {
    // The eighth more is for the row that passes the limit, so that the buffer seldom has to grow.
    const json = new ByteWriter(BLOCK_BYTES + BLOCK_BYTES / 8);
    const chunk: Events = { events: [], lines: [] };
    let next = first;
    for (; next < rows.length && json.length < BLOCK_BYTES; next++) {
      const line = block.lines[rows[next]];
      const firstCell = block.firstCells[rows[next]];
      const start = json.length;
      const rowBytes = block.ends[block.firstCells[rows[next] + 1] - 1] - block.starts[firstCell];
      const members = rowBytes > MAX_ABRIDGED_ROW_BYTES ? this.members : this.wantedMembers;
      for (const { index, column, label, labelBytes } of members) {
        const cell = firstCell + index;
        append(json, label, 0, labelBytes);
        if (isVerbatim(column, block, cell)) append(json, block.words, block.starts[cell], block.ends[cell]);
        else json.text(JSON.stringify(column.convert(block.text(cell), line)).slice(1, -1));
      }
      if (members.length === 0) json.text('{}');
      else append(json, CLOSING, 0, 2);
      chunk.events.push(json.bytes.subarray(start, json.length));
      chunk.lines.push(line);
    }
    return [chunk, next];
  }
}

const CLOSING = viewOf(Buffer.from('"}'));

function viewOf(bytes: Buffer): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** Cells are short, so copying four bytes at a time beats a call of the native copy. */
function append(json: ByteWriter, source: DataView, start: number, end: number): void {
  json.reserve(end - start);
  const { words } = json;
  let to = json.length;
  let from = start;
  json.length += end - start;
  if (end - start < 4) {
    while (from < end) words.setUint8(to++, source.getUint8(from++));
    return;
  }
  for (; from + 4 < end; from += 4, to += 4) words.setInt32(to, source.getInt32(from, true), true);
  // The last word may overlap the one before it.
  words.setInt32(json.length - 4, source.getInt32(end - 4, true), true);
}
