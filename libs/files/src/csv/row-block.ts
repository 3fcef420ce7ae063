export interface Row {
  /** Where in the file it starts. */
  readonly line: number;
  readonly cells: readonly string[];
}

/** Bits that say what a cell holds besides printable ASCII that a JSON string can take as it is. */
export const CellMark = { None: 0, NeedsEscapes: 1, BeyondAscii: 2, DoubledQuotes: 4 } as const;

const USUAL_CELL_BYTES = 16;

/**
 * Rows as positions in the file's bytes. Most cells are copied from there into JSON and never become strings, which is
 * where a general CSV parser spends its time. Cells are numbered through the whole block.
 */
export class RowBlock {
  /** By row. */
  readonly lines: number[] = [];
  /** By row, and then once more for the end of the last. */
  readonly firstCells: number[] = [0];
  cellCount = 0;
  /** By cell, without its quotes or the spaces around it. */
  starts: Int32Array;
  ends: Int32Array;
  marks: Int32Array;
  /** The same memory as `bytes`, for reading four at a time. */
  readonly words: DataView;

  constructor(readonly bytes: Buffer) {
    const capacity = Math.ceil(bytes.length / USUAL_CELL_BYTES) + 1;
    [this.starts, this.ends, this.marks] = [0, 1, 2].map(() => new Int32Array(capacity));
    this.words = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  }

  addCell(start: number, end: number, marks: number): void {
    if (this.cellCount === this.starts.length) {
      [this.starts, this.ends, this.marks] = [this.starts, this.ends, this.marks].map(doubled);
    }
    this.starts[this.cellCount] = start;
    this.ends[this.cellCount] = end;
    this.marks[this.cellCount++] = marks;
  }

  widthOf(row: number): number {
    return this.firstCells[row + 1] - this.firstCells[row];
  }

  isEmpty(cell: number): boolean {
    return this.starts[cell] === this.ends[cell];
  }

  text(cell: number): string {
    const text = this.bytes.toString(undefined, this.starts[cell], this.ends[cell]);
    return this.marks[cell] & CellMark.DoubledQuotes ? text.replaceAll('""', '"') : text;
  }

  textsOf(row: number): string[] {
    return Array.from({ length: this.widthOf(row) }, (_, column) => this.text(this.firstCells[row] + column));
  }

  /** A row's first cell that is not empty, or -1. */
  firstFilled(row: number): number {
    for (let cell = this.firstCells[row]; cell < this.firstCells[row + 1]; cell++) {
      if (!this.isEmpty(cell)) return cell;
    }
    return -1;
  }

  /** Whether a cell has one of the digits 0 to 9. */
  hasDigit(cell: number): boolean {
    for (let at = this.starts[cell]; at < this.ends[cell]; at++) {
      if (this.bytes[at] >= 0x30 && this.bytes[at] <= 0x39) return true;
    }
    return false;
  }
}

function doubled(values: Int32Array): Int32Array {
  const larger = new Int32Array(2 * values.length);
  larger.set(values);
  return larger;
}
