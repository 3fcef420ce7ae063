import { operatorsOf } from '@windrow/operators';
import { formatDuration, type Operator, type Plan } from '@windrow/plan';
import { countOf } from './count-text';

/** Foresees which events their order will make late. It errs towards warning, as it ignores what tables filter out. */
export class Disorder {
  private readonly operators: readonly Operator[];
  private readonly streamTimesMs: number[] = [];
  private readonly tables = new Set<string>();
  private lateEvents = 0;
  private furthestMs = 0;

  constructor(plan: Plan) {
    this.operators = operatorsOf(plan);
  }

  /** Takes each valid event, in the order of sending. */
  add(partition: number, timeMs: number, nowMs: number): void {
    const streamTimeMs = Math.max(this.streamTimesMs[partition] ?? 0, Math.min(timeMs, nowMs));
    this.streamTimesMs[partition] = streamTimeMs;
    const behindMs = streamTimeMs - timeMs;
    if (behindMs <= 0) return;
    const missed = this.operators.filter(
      ({ timing }) => behindMs > timing.graceMs && streamTimeMs >= timing.lateAtMs(timeMs),
    );
    if (missed.length === 0) return;
    this.lateEvents++;
    this.furthestMs = Math.max(this.furthestMs, behindMs);
    for (const { name } of missed) this.tables.add(name);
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
