import type { Cells, RowShape, SketchFormat } from '@windrow/aggregates';

/** What the sketches of a table's rows take in memory. It depends only on their values, so limits may go by it. */
export class SketchSizes {
  /** The most that one row's sketches can take. */
  readonly maxRowBytes: number;
  /** The most that one event adds to them. */
  readonly eventBytes: number;
  private readonly sketches: readonly { readonly at: number; readonly format: SketchFormat }[];

  constructor(private readonly columns: { readonly cells: Cells; readonly shape: RowShape }) {
    this.sketches = columns.shape.columns.flatMap(({ kind: { sketch }, at }) =>
      sketch ? { at, format: sketch.format } : [],
    );
    this.maxRowBytes = this.sketches.reduce((bytes, { format }) => bytes + format.maxBytes, 0);
    this.eventBytes = this.sketches.reduce((bytes, { format }) => bytes + format.valueBytes, 0);
  }

  bytesOf(rowAt: number): number {
    let bytes = 0;
    for (const { at, format } of this.sketches) bytes += this.columns.cells.sketchAt(rowAt + at, format)?.bytes ?? 0;
    return bytes;
  }
}
