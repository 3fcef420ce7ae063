import type { SlidingWindows } from '@windrow/windows';
import type { CustomColumns } from '../custom/custom-columns';
import type { RowColumns } from '../row-columns';
import type { Span, SpanWindow } from './span';

/** The scratch rows. From `FIRST_TAIL` on, there is one for each moment of a first pane, counted from its end. */
const [WINDOW, HEAD, FIRST_TAIL] = [0, 1, 2];

/**
 * Merges a span's partial rows into windows. Each window is a tail of the first pane and a head of the second, so all
 * of them together take a few merges for each moment. Earlier rows always take in later ones, and how the merges are
 * bracketed depends only on the window's own events, never on which other windows are asked for.
 */
export class WindowMerger {
  /** They are among the table's cells, since `RowShape.merge` works within one `Cells`. */
  private scratchRows: number[] = [];

  constructor(
    private readonly rules: SlidingWindows,
    private readonly columns: RowColumns,
    private readonly custom: CustomColumns | undefined,
  ) {}

  /** `windows` are in order of time. The row that `visit` gets is overwritten by the next. No partial row changes. */
  merge(span: Span, windows: readonly SpanWindow[], visit: (window: SpanWindow, rowAt: number) => void): void {
    if (windows.length === 0) return;
    const { moments } = span;
    const [first, secondPane] = [span.indexFrom(windows[0].startMs), span.indexFrom(span.startMs + this.rules.paneMs)];
    const tailFrom = (index: number): number => FIRST_TAIL + secondPane - 1 - index;

    for (let index = secondPane - 1; index >= first; index--) {
      const tail = this.emptied(tailFrom(index));
      this.mergeRow(tail, moments[index].rowAt);
      if (index + 1 < secondPane) this.mergeRow(tail, this.scratchRows[tailFrom(index + 1)]);
    }

    const head = this.emptied(HEAD);
    let [from, until] = [first, secondPane];
    for (const window of windows) {
      const endMs = window.startMs + this.rules.sizeMs;
      while (from < secondPane && moments[from].timeMs < window.startMs) from++;
      while (until < moments.length && moments[until].timeMs <= endMs) this.mergeRow(head, moments[until++].rowAt);
      const row = this.emptied(WINDOW);
      if (from < secondPane) this.mergeRow(row, this.scratchRows[tailFrom(from)]);
      if (until > secondPane) this.mergeRow(row, head);
      visit(window, row);
    }
  }

  /** Call this when the table's cells are cleared. */
  clear(): void {
    this.scratchRows = [];
  }

  private mergeRow(rowAt: number, laterRowAt: number): void {
    this.columns.shape.merge(this.columns.cells, rowAt, laterRowAt);
    this.custom?.merge(rowAt, laterRowAt);
  }

  private emptied(index: number): number {
    const { cells, shape, width } = this.columns;
    while (this.scratchRows.length <= index) this.scratchRows.push(cells.append(width));
    shape.clear(cells, this.scratchRows[index]);
    return this.scratchRows[index];
  }
}
