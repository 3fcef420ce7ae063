import type { ByteReader, ByteWriter } from '@windrow/bytes';
import type { SlidingWindows } from '@windrow/windows';
import type { RowColumns } from '../row-columns';

/** The partial row of a key's events at one millisecond. */
export interface Moment {
  readonly timeMs: number;
  readonly rowAt: number;
}

export interface SpanWindow {
  readonly startMs: number;
  /** Whether its row has changed since it was last flushed. A window that holds no event has no row. */
  isUnwritten: boolean;
  isInPostgres: boolean;
}

const [UNWRITTEN, IN_POSTGRES] = [1, 2];

/**
 * One key's events in one span of `SlidingWindows`, and the windows that the span owns. Both are in order of time.
 *
 *   value  = any unwritten:u8, widestBytes:varint, count:varint, moment..., window...
 *   moment = time less the span's start:varint, cells
 *   window = start less the span's start:varint, flags:u8
 */
export class Span {
  readonly moments: Moment[] = [];
  readonly windows: SpanWindow[] = [];
  /** The longest text that an event has offered to one column, as JSON. */
  widestBytes = 0;
  /** What the sketches of all its moments take. Those of a window take no more. */
  sketchBytes = 0;

  constructor(
    readonly startMs: number,
    private readonly rules: SlidingWindows,
    private readonly columns: RowColumns,
  ) {}

  /** The index of the first moment at or after this time. */
  indexFrom(timeMs: number): number {
    return firstIndexWhere(this.moments, (moment) => moment.timeMs >= timeMs);
  }

  momentAt(timeMs: number): Moment | undefined {
    const moment = this.moments.at(this.indexFrom(timeMs));
    return moment?.timeMs === timeMs ? moment : undefined;
  }

  /** The partial rows of these times, both included. */
  rowsBetween(fromMs: number, untilMs: number): number[] {
    return this.moments.slice(this.indexFrom(fromMs), this.indexFrom(untilMs + 1)).map(({ rowAt }) => rowAt);
  }

  /** The windows so far whose bounds hold this time. A new moment may add one more, at `windowStartMs`. */
  windowsHolding(timeMs: number): SpanWindow[] {
    const { windows, rules } = this;
    return windows.slice(
      firstIndexWhere(windows, ({ startMs }) => startMs + rules.sizeMs >= timeMs),
      firstIndexWhere(windows, ({ startMs }) => startMs > timeMs),
    );
  }

  /** Adds an empty partial row for a time that has none, and that time's window. */
  begin(timeMs: number): Moment {
    const { moments, windows, rules, columns } = this;
    const moment = { timeMs, rowAt: columns.cells.append(columns.width) };
    columns.shape.clear(columns.cells, moment.rowAt);
    moments.splice(this.indexFrom(timeMs), 0, moment);

    const startMs = rules.windowStartMs(this.startMs, timeMs);
    const index = firstIndexWhere(windows, (window) => window.startMs >= startMs);
    // The window that follows one event may be the one that ends at another.
    if (windows.at(index)?.startMs !== startMs) {
      const holdsEvents = this.indexFrom(startMs) < this.indexFrom(startMs + rules.paneMs);
      windows.splice(index, 0, { startMs, isUnwritten: holdsEvents, isInPostgres: false });
    }
    return moment;
  }

  read(reader: ByteReader): void {
    const { columns } = this;
    reader.skip(1);
    this.widestBytes = reader.varint();
    for (let left = reader.listLength(reader.varint()); left > 0; left--) {
      const moment = { timeMs: this.startMs + reader.varint(), rowAt: columns.cells.append(columns.width) };
      columns.read(moment.rowAt, reader);
      this.sketchBytes += columns.sketchSizes.bytesOf(moment.rowAt);
      this.moments.push(moment);
    }
    while (!reader.done) {
      const [startMs, flags] = [this.startMs + reader.varint(), reader.byte()];
      this.windows.push({ startMs, isUnwritten: (flags & UNWRITTEN) !== 0, isInPostgres: (flags & IN_POSTGRES) !== 0 });
    }
  }

  write(writer: ByteWriter): void {
    const { moments, windows } = this;
    writer.byte(Number(windows.some(({ isUnwritten }) => isUnwritten)));
    writer.varint(this.widestBytes).varint(moments.length);
    for (const { timeMs, rowAt } of moments) this.columns.write(rowAt, writer.varint(timeMs - this.startMs));
    for (const { startMs, isUnwritten, isInPostgres } of windows) {
      writer.varint(startMs - this.startMs).byte((isUnwritten ? UNWRITTEN : 0) | (isInPostgres ? IN_POSTGRES : 0));
    }
  }
}

/** A binary search, so `test` must hold for every item after one that it holds for. */
function firstIndexWhere<Item>(items: readonly Item[], test: (item: Item) => boolean): number {
  let [low, high] = [0, items.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (test(items[middle])) high = middle;
    else low = middle + 1;
  }
  return low;
}
