import { ByteWriter } from '@windrow/bytes';
import type { EventBatch } from '@windrow/events';
import { formatDuration, type KeyedState, type Rejections, type Table, type WindowedRows } from '@windrow/plan';
import type { TaskState } from '@windrow/state';
import { FixedWindows } from '@windrow/windows';
import { Allowance, MAX_CARRIED_ITEMS } from '../timeline/allowance';
import type { Fold, Intake, Pass } from '../timeline/fold';
import { PAGE_MS } from '../timeline/pages';
import { RowTally } from '../timeline/row-tally';
import { Timelines } from '../timeline/timelines';
import { pastOf } from '../windows/table-plan';
import { Chains, type Course } from './chains';
import { FIRST_STEP, type FunnelEvents } from './funnel-events';
import type { FunnelPlan } from './funnel-plan';

/** A funnel at work. An event's roles are the steps that it is, and the first step's data is its `groupBy` fields. */
export class FunnelTable implements Table, Intake, Fold {
  readonly states: readonly KeyedState[];
  readonly text = new ByteWriter();
  readonly reachMs: number;
  private readonly course: Course;
  private readonly timelines: Timelines;
  private readonly allowance: Allowance;
  /** Whether a carry could hold more rows than the allowance gives, were nothing to stop it. */
  private readonly mayPileUp: boolean;

  constructor(
    private readonly funnel: FunnelPlan,
    private readonly events: FunnelEvents,
    { shape, windowing }: WindowedRows,
    private readonly batch: EventBatch,
    task: TaskState<unknown>,
  ) {
    const { name, window, withinMs, columns } = funnel;
    const { stateName, window: past } = pastOf(funnel);
    const windows = new FixedWindows(window, past);
    // A visitor's level in a row is needed for as long as another chain can begin in it.
    this.reachMs = Math.max(withinMs, windowing.longestMs);
    const isKeyedByTime = funnel.groupBy.length === 0 && withinMs / window.sizeMs <= MAX_CARRIED_ITEMS;
    this.mayPileUp = this.reachMs > PAGE_MS && !isKeyedByTime;
    this.course = { steps: columns.length, withinMs, windows, text: this.text, tally: new RowTally(funnel, shape) };
    const table = { name, stateName, windows, visitors: events.key.visitors, intake: this, fold: this };
    this.timelines = new Timelines(table, batch, task);
    this.allowance = new Allowance(table, batch, task);
    this.states = [...this.timelines.states, ...this.allowance.states];
  }

  get playedRoles(): number {
    return this.timelines.playedRoles;
  }

  add(rows: Int32Array, rejections: Rejections): void {
    this.timelines.add(rows, rejections);
  }

  increments(): Iterable<Buffer> {
    return this.course.tally.take();
  }

  completeUntilMs(firedThroughMs: number): number {
    return this.course.windows.completeUntilMs(firedThroughMs, this.funnel.withinMs);
  }

  rolesOf(row: number): number {
    return this.events.stepsOf(row);
  }

  write(row: number, roles: number, data: ByteWriter): void {
    if (roles & FIRST_STEP) this.events.key.write(row, data);
  }

  admit(row: number, roles: number, dataBytes: number): string | undefined {
    if (!(roles & FIRST_STEP) || !this.mayPileUp || this.allowance.spend(row, dataBytes, this.writeRowKey)) {
      return undefined;
    }
    const limit = `${MAX_CARRIED_ITEMS / 2} rows begun in ${formatDuration(this.reachMs)}`;
    return `The visitor is over the limit of ${limit} for ${this.funnel.name}.`;
  }

  resume(carry: string): Pass {
    return new Chains(this.course, carry);
  }

  private readonly writeRowKey = (row: number, key: ByteWriter): void => {
    this.events.key.write(row, key.double(this.course.windows.windowsAt(this.batch.timesMs[row])[0].startMs));
  };
}
