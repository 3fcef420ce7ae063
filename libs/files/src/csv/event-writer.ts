import { ByteWriter } from '@windrow/bytes';
import type { PackedEvents } from '../packed-events';
import type { Column } from './columns';
import { CellMark, type RowBlock } from './row-block';

/** Whether a cell goes into its event as it is, with nothing to learn from it and nothing to check. */
export function isVerbatim(column: Column, { bytes, starts, ends, marks }: RowBlock, cell: number): boolean {
  return (
    starts[cell] === ends[cell] || (marks[cell] === CellMark.None && column.isPlain(bytes, starts[cell], ends[cell]))
  );
}

/** With their keys, this many bytes of events make one of Kafka's batches, and so take one round trip to send. */
const CHUNK_BYTES = 768 << 10;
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
  *write(block: RowBlock, rows: readonly number[]): Iterable<PackedEvents> {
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

  private writeFrom(block: RowBlock, rows: readonly number[], first: number): [PackedEvents, next: number] {
    // The eighth more is for the row that passes the limit, so that the buffer seldom has to grow.
    const json = new ByteWriter(CHUNK_BYTES + CHUNK_BYTES / 8);
    const ends = new Uint32Array(rows.length - first);
    const lines: number[] = [];
    let next = first;
    for (; next < rows.length && json.length < CHUNK_BYTES; next++) {
      const line = block.lines[rows[next]];
      const firstCell = block.firstCells[rows[next]];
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
      ends[lines.length] = json.length;
      lines.push(line);
    }
    return [{ bytes: json.bytes.buffer as ArrayBuffer, ends: ends.slice(0, lines.length), lines }, next];
  }
}

const CLOSING = viewOf(Buffer.from('"}'));

function viewOf(bytes: Buffer): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

/**
 * Cells are short, so copying a word at a time beats a call of the native copy. A double is the widest word, and only a
 * NaN may change on its way through one. UTF-8 never spells a NaN, which ends in FF, or in 7F after a byte from F0 up.
 */
function append(json: ByteWriter, source: DataView, start: number, end: number): void {
  json.reserve(end - start);
  const { words } = json;
  let to = json.length;
  let from = start;
  json.length += end - start;
  if (end - start < 8) {
    while (from < end) words.setUint8(to++, source.getUint8(from++));
    return;
  }
  for (; from + 8 < end; from += 8, to += 8) words.setFloat64(to, source.getFloat64(from, true), true);
  // The last word may overlap the one before it.
  words.setFloat64(json.length - 8, source.getFloat64(end - 8, true), true);
}
