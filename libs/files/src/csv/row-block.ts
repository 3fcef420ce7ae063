export interface Row {
  /** Where in the file it starts. */
  readonly line: number;
  readonly cells: readonly string[];
}

/** Bits that say what a cell holds besides printable ASCII that a JSON string can take as it is. */
export const CellMark = { None: 0, NeedsEscapes: 1, BeyondAscii: 2, DoubledQuotes: 4 } as const;

/**
 * Rows as positions in the file's bytes. Most cells are copied from there into JSON and never become strings, which is
 * where a general CSV parser spends its time. Cells are numbered through the whole block.
 */
export class RowBlock {
  /** By row. */
  readonly lines: number[] = [];
  /** By row, and then once more for the end of the last. */
  readonly firstCells: number[] = [0];
  /** By cell, without its quotes or the spaces around it. */
  readonly starts: number[] = [];
  readonly ends: number[] = [];
  readonly marks: number[] = [];

  constructor(readonly bytes: Buffer) {}

  widthOf(row: number): number {
    return this.firstCells[row + 1] - this.firstCells[row];
  }

  text(cell: number): string {
    const text = this.bytes.toString(undefined, this.starts[cell], this.ends[cell]);
    return this.marks[cell] & CellMark.DoubledQuotes ? text.replaceAll('""', '"') : text;
  }

  textsOf(row: number): string[] {
    return Array.from({ length: this.widthOf(row) }, (_, column) => this.text(this.firstCells[row] + column));
  }

  /** The text of a row's first cell that is not empty. */
  firstText(row: number): string | undefined {
    for (let cell = this.firstCells[row]; cell < this.firstCells[row + 1]; cell++) {
      if (this.starts[cell] < this.ends[cell]) return this.text(cell);
    }
    return undefined;
  }
}
