import type { TablePlan } from '@windrow/operators';
import type { RowChange } from '@windrow/topics';
import type { Outcome, TableMeasurements, Writes } from './measurements';
import { postgresBytesOf } from './row-bytes';

/** A row's size is the mean over this many of the first writes. */
const SIZED_ROWS = 1000;

interface Counts {
  readonly counted: number;
  readonly late: number;
}

interface OpenWindow {
  readonly endMs: number;
  readonly keys: Set<string>;
}

/** Stands in for one table in Postgres. It keeps no row, and a row's key only while the row may change. */
export class TableMeter {
  openRows = 0;
  private counts: Counts = { counted: 0, late: 0 };
  private writes = 0;
  private liveChangeBytes = 0;
  private readonly sized = { rows: 0, bytes: 0 };
  private completeRows = 0;
  private completeUntilMs = 0;
  private peakStateBytes = 0;
  /** By `window_end`. */
  private readonly open = new Map<string, OpenWindow>();
  /** Rows by their delay, to three digits. */
  private readonly delays = new Map<number, number>();
  /** As of the end of the live part. */
  private liveWrites: Writes | undefined;

  constructor(
    readonly table: TablePlan,
    /** Of a table that is there only for its writes, no keys are kept. */
    private readonly countsRows: boolean,
  ) {}

  get events(): number {
    return this.counts.counted + this.counts.late;
  }

  get written(): Writes {
    const { writes, counts } = this;
    return this.liveWrites ?? { writes, saved: counts.counted === 0 ? 0 : 1 - writes / counts.counted };
  }

  get outcome(): Outcome {
    const { peakStateBytes, delays } = this;
    const delay = delays.size === 0 ? null : { medianMs: quantile(delays, 0.5), p95Ms: quantile(delays, 0.95) };
    return { rows: this.completeRows + this.openRows, late: this.counts.late, delay, peakStateBytes };
  }

  get bytes(): TableMeasurements['bytes'] {
    const { outcome, sized, liveChangeBytes } = this;
    const rows = Math.round((outcome.rows * sized.bytes) / Math.max(1, sized.rows));
    return { rows, changes: liveChangeBytes, state: outcome.peakStateBytes };
  }

  write({ op, row }: RowChange, recordBytes: number): void {
    this.writes++;
    if (!this.countsRows) return;
    if (this.liveWrites === undefined) this.liveChangeBytes += recordBytes;
    if (op !== 'delete' && this.sized.rows < SIZED_ROWS) {
      this.sized.rows++;
      this.sized.bytes += postgresBytesOf(this.table, row);
    }
    // A key's sessions are told apart by their start too. No field's text can hold a NUL.
    let key = this.table.window.kind === 'session' ? (row.window_start as string) : '';
    for (const { name } of this.table.groupBy) key += `\0${row[name] as string}`;
    const end = row.window_end as string;
    const { keys } = this.open.get(end) ?? this.openWindow(end);
    this.openRows -= keys.size;
    if (op === 'delete') keys.delete(key);
    else keys.add(key);
    this.openRows += keys.size;
    if (keys.size === 0) this.open.delete(end);
  }

  /** Where the table stands after a flush, over all tasks. */
  advance(counts: Counts, completeUntilMs: number, stateBytes: number, nowMs: number): void {
    this.counts = counts;
    this.peakStateBytes = Math.max(this.peakStateBytes, stateBytes);
    if (completeUntilMs <= this.completeUntilMs) return;
    this.completeUntilMs = completeUntilMs;
    for (const [end, { endMs, keys }] of this.open) {
      if (endMs > completeUntilMs) continue;
      const { size } = keys;
      this.open.delete(end);
      this.openRows -= size;
      this.completeRows += size;
      if (this.liveWrites !== undefined) continue;
      const delayMs = Number((nowMs - endMs).toPrecision(3));
      this.delays.set(delayMs, (this.delays.get(delayMs) ?? 0) + size);
    }
  }

  /** From here on flushes are skipped, so writes and delays are no longer those of a live run. */
  endLivePart(): void {
    this.liveWrites = this.written;
  }

  private openWindow(end: string): OpenWindow {
    const window = { endMs: Date.parse(end), keys: new Set<string>() };
    this.open.set(end, window);
    return window;
  }
}

function quantile(counts: ReadonlyMap<number, number>, share: number): number {
  const rising = [...counts].sort(([a], [b]) => a - b);
  let left = share * rising.reduce((sum, [, count]) => sum + count, 0);
  return (rising.find(([, count]) => (left -= count) <= 0) as [number, number])[0];
}
