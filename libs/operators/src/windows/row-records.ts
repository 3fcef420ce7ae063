import type { Cells, RowShape } from '@windrow/aggregates';
import { type ByteReader, ByteWriter, readScalar, TEXT_TAG } from '@windrow/bytes';
import { isoTime, toJson, type Value, type ValueType } from '@windrow/events';
import { type RowChange, summaryJson } from '@windrow/topics';
import type { TablePlan } from './table-plan';

/** Records are views of a shared buffer. A new buffer is started once it is this full. */
const SLAB_BYTES = 64 << 10;
const [SPACE, QUOTE, BACKSLASH, CLOSE_BRACE] = Buffer.from(' "\\}');

/**
 * Writes a table's records for the summary topic. They are what `summaryJson` gives, but straight
 * from a key's bytes and a row's cells, with no object in between.
 */
export class RowRecords {
  private slab = new ByteWriter();
  /** For each op, the JSON that comes before the window's start. */
  private readonly heads: Record<RowChange['op'], ByteWriter>;
  private readonly keyLabels: readonly ByteWriter[];
  private readonly cellLabels: readonly ByteWriter[];
  /** The window of the last record, which is usually that of the next. */
  private readonly window = { startMs: NaN, endMs: NaN, json: new ByteWriter() };

  constructor(
    private readonly table: TablePlan,
    private readonly shape: RowShape,
  ) {
    const head = (op: RowChange['op']): ByteWriter =>
      new ByteWriter().text(summaryJson({ op, table: table.name, row: {} }).slice(0, -'}}'.length));
    this.heads = { set: head('set'), add: head('add'), delete: head('delete') };
    this.keyLabels = table.groupBy.map(({ name }) => labelOf(name));
    this.cellLabels = shape.cells.map(({ name }) => labelOf(name));
  }

  /** `key` must be positioned at the row's `groupBy` fields. */
  deletion(startMs: number, endMs: number, key: ByteReader): Buffer {
    return this.end(this.begin('delete', startMs, endMs, key));
  }

  /** The row's totals if one visitor owns it, and otherwise its increments. */
  change(startMs: number, endMs: number, key: ByteReader, cells: Cells, rowAt: number): Buffer {
    const { shape, cellLabels } = this;
    const start = this.begin(this.table.byVisitor ? 'set' : 'add', startMs, endMs, key);
    for (let at = 0; at < cellLabels.length; at++) {
      if (shape.cells[at].isPrivate) continue;
      this.append(cellLabels[at]).value(shape.cells[at].type, cells.get(rowAt + at));
    }
    for (const { spec, kind, type, at } of shape.columns) {
      if (kind.derived === undefined || spec.field === undefined) continue;
      this.slab.text(`,${JSON.stringify(spec.name)}:`);
      this.value(type, kind.derived.value(cells, rowAt + at, spec.field.type));
    }
    return this.end(start);
  }

  private begin(op: RowChange['op'], startMs: number, endMs: number, key: ByteReader): number {
    const { window, keyLabels } = this;
    if (this.slab.length > SLAB_BYTES) this.slab = new ByteWriter(SLAB_BYTES + 4096);
    if (startMs !== window.startMs || endMs !== window.endMs) {
      [window.startMs, window.endMs] = [startMs, endMs];
      window.json.reset().text(`"window_start":"${isoTime(startMs)}","window_end":"${isoTime(endMs)}"`);
    }
    const start = this.slab.length;
    this.append(this.heads[op]).append(window.json);
    for (let at = 0; at < keyLabels.length; at++) {
      if (!this.append(keyLabels[at]).plainText(key)) this.value(this.table.groupBy[at].type, readScalar(key));
    }
    return start;
  }

  private end(start: number): Buffer {
    const { bytes, length } = this.slab.byte(CLOSE_BRACE).byte(CLOSE_BRACE);
    return bytes.subarray(start, length);
  }

  private append(piece: ByteWriter): this {
    this.slab.rawFrom(piece, 0, piece.length);
    return this;
  }

  private value(type: ValueType, value: Value): void {
    this.slab.text(type === 'integer' && typeof value === 'number' ? `${value}` : JSON.stringify(toJson(type, value)));
  }

  /** Copies the key's next scalar, if it is text that needs no escaping. Otherwise it does nothing, and returns false. */
  private plainText(key: ByteReader): boolean {
    const { bytes: from, position } = key;
    const length = from[position + 1];
    if (from[position] !== TEXT_TAG || length > 0x7f) return false;
    this.slab.reserve(length + 2);
    const { bytes } = this.slab;
    let to = this.slab.length;
    bytes[to++] = QUOTE;
    for (let at = position + 2; at < position + 2 + length; at++) {
      if (from[at] < SPACE || from[at] === QUOTE || from[at] === BACKSLASH) return false;
      bytes[to++] = from[at];
    }
    bytes[to++] = QUOTE;
    this.slab.length = to;
    key.skip(2 + length);
    return true;
  }
}

function labelOf(name: string): ByteWriter {
  return new ByteWriter().text(`,${JSON.stringify(name)}:`);
}
