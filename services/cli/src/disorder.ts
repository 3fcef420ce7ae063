import { formatDuration, type Plan } from '@windrow/pipeline';
import { FixedWindows } from '@windrow/windows';
import { countOf } from './count-text';

interface Deadline {
  readonly table: string;
  readonly graceMs: number;
  /** The first stream time at which the table may refuse an event of this time. */
  closesAtMs(timeMs: number): number;
}

/** Foresees which events their order will make late. It errs towards warning, as it ignores what tables filter out. */
export class Disorder {
  private readonly deadlines: readonly Deadline[];
  private readonly streamTimesMs: number[] = [];
  private readonly tables = new Set<string>();
  private lateEvents = 0;
  private furthestMs = 0;

  constructor(plan: Plan) {
    this.deadlines = deadlinesOf(plan);
  }

  /** Takes each valid event, in the order of sending. */
  add(partition: number, timeMs: number, nowMs: number): void {
    const streamTimeMs = Math.max(this.streamTimesMs[partition] ?? 0, Math.min(timeMs, nowMs));
    this.streamTimesMs[partition] = streamTimeMs;
    const behindMs = streamTimeMs - timeMs;
    const missed = this.deadlines.filter((it) => behindMs > it.graceMs && streamTimeMs >= it.closesAtMs(timeMs));
    if (missed.length === 0) return;
    this.lateEvents++;
    this.furthestMs = Math.max(this.furthestMs, behindMs);
    for (const { table } of missed) this.tables.add(table);
  }

  get warning(): string | undefined {
    if (this.lateEvents === 0) return undefined;
    const unitMs = [3_600_000, 60_000].find((size) => this.furthestMs >= 3 * size) ?? 1000;
    const furthest = formatDuration(Math.ceil(this.furthestMs / unitMs) * unitMs);
    return (
      `The events are out of order by up to ${furthest}, which is more than the grace allows: ` +
      `${countOf(this.lateEvents, 'event')} may be late for ${[...this.tables].join(', ')}. ` +
      'With --sort, send puts events in order of time first.'
    );
  }
}

function deadlinesOf({ tables, campaigns }: Plan): Deadline[] {
  const deadlines = tables.map(({ name: table, window }): Deadline => {
    const { graceMs } = window;
    if (window.kind === 'session') return { table, graceMs, closesAtMs: (ms) => ms + window.gapMs + graceMs + 1 };
    const windows = new FixedWindows(window);
    const firstEndMs = (timeMs: number): number => Math.min(...windows.windowsAt(timeMs).map(({ endMs }) => endMs));
    return { table, graceMs, closesAtMs: (ms) => windows.closesAtMs(firstEndMs(ms)) };
  });
  if (campaigns === undefined) return deadlines;
  const { graceMs } = campaigns;
  return [...deadlines, { table: 'campaigns', graceMs, closesAtMs: (ms) => ms + graceMs + 1 }];
}
