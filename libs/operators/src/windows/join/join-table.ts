import { ByteReader, ByteWriter, skipScalar } from '@windrow/bytes';
import { type EventBatch, readField, type Value } from '@windrow/events';
import { formatDuration, type KeyedState, type Rejections, type Table } from '@windrow/plan';
import type { TaskState } from '@windrow/state';
import { FixedWindows, type FixedWindowSpec } from '@windrow/windows';
import { Allowance, MAX_CARRIED_ITEMS } from '../../timeline/allowance';
import { endOfTie, type Fold, type Intake, type KeptEvent, type Pass, type Sign } from '../../timeline/fold';
import { PAGE_MS } from '../../timeline/pages';
import { Timelines } from '../../timeline/timelines';
import { type JoinPlan, pastOf, type TablePlan } from '../table-plan';
import { COUNTED, type JoinEvents, touchRole } from './join-events';
import { JoinedRows } from './joined-rows';
import { Touches } from './touches';

/** A table with a join at work. The carry is each join's touches in turn, and is empty if none has any. */
export class JoinTable implements Table, Intake, Fold {
  readonly states: readonly KeyedState[];
  readonly text: ByteWriter;
  readonly reachMs: number;
  private readonly windows: FixedWindows;
  private readonly rows: JoinedRows;
  private readonly timelines: Timelines;
  private readonly allowance: Allowance;
  /** The roles of the touches that pile up in the carry. `last` needs only one, and a short period fits in two pages. */
  private readonly pilingRoles: number;
  private readonly scratch = new ByteWriter();

  constructor(
    private readonly table: TablePlan,
    private readonly joins: readonly JoinPlan[],
    private readonly events: JoinEvents,
    batch: EventBatch,
    task: TaskState<unknown>,
  ) {
    const { stateName, window: past } = pastOf(table);
    const windows = (this.windows = new FixedWindows(table.window as FixedWindowSpec, past));
    this.rows = new JoinedRows(table, joins, windows, batch, task);
    this.text = this.rows.batch.text;
    this.reachMs = Math.max(...joins.map(({ withinMs }) => withinMs));
    this.pilingRoles = joins.reduce(
      (roles, { pick, withinMs }, join) => (pick === 'first' && withinMs > PAGE_MS ? roles | touchRole(join) : roles),
      0,
    );
    const timed = { name: table.name, stateName, windows, visitors: events.visitors, intake: this, fold: this };
    this.timelines = new Timelines(timed, batch, task);
    this.allowance = new Allowance(timed, batch, task);
    // Flushing a timeline changes the visitors' counts, so they come after it.
    this.states = [...this.timelines.states, ...this.allowance.states, this.rows.eventsOfVisitors];
  }

  get playedRoles(): number {
    return this.timelines.playedRoles;
  }

  add(rows: Int32Array, rejections: Rejections): void {
    this.timelines.add(rows, rejections);
  }

  increments(): Iterable<Buffer> {
    return this.rows.tally.take();
  }

  completeUntilMs(firedThroughMs: number): number {
    return this.windows.completeUntilMs(firedThroughMs);
  }

  rolesOf(row: number): number {
    return this.events.rolesOf(row);
  }

  write(row: number, roles: number, data: ByteWriter): void {
    this.events.write(row, roles, data);
  }

  admit(row: number, roles: number, dataBytes: number): string | undefined {
    if (!(roles & this.pilingRoles) || this.allowance.spend(row, dataBytes)) return undefined;
    const limit = `${MAX_CARRIED_ITEMS} touches for "first" in ${formatDuration(this.reachMs)}`;
    return `The visitor is over the limit of ${limit} for ${this.table.name}.`;
  }

  resume(carry: string, visitor: ByteReader): Pass {
    const { scratch } = this;
    const touches = this.joins.map((join) => new Touches(join));
    if (carry !== '') {
      const reader = new ByteReader(scratch.reset().text(carry, 'latin1').view());
      for (const ofJoin of touches) ofJoin.read(reader);
    }
    return {
      take: (events, sign) => this.take(events, sign, touches, visitor),
      carryAt(timeMs) {
        scratch.reset();
        const count = touches.reduce((sum, ofJoin) => sum + ofJoin.write(timeMs, scratch), 0);
        return count === 0 ? '' : scratch.bytes.toString('latin1', 0, scratch.length);
      },
    };
  }

  private take(events: readonly KeptEvent[], sign: Sign, touches: readonly Touches[], visitor: ByteReader): void {
    for (let first = 0, end: number; first < events.length; first = end) {
      end = endOfTie(events, first);
      // An event sees every touch of its own millisecond, itself included.
      for (let index = first; index < end; index++) this.noteTouches(events[index], touches);
      if (sign === 0) continue;
      for (let index = first; index < end; index++) {
        if (events[index].roles & COUNTED) this.count(events[index], sign, touches, visitor);
      }
    }
  }

  private noteTouches({ timeMs, roles, start, end }: KeptEvent, touches: readonly Touches[]): void {
    if (roles === COUNTED) return;
    const data = new ByteReader(this.text.bytes, start, end);
    for (let join = 0; join < touches.length; join++) {
      if (!(roles & touchRole(join))) continue;
      const column = this.rows.joined[join];
      readField(data, column, 0);
      touches[join].add(timeMs, column.get(0) as NonNullable<Value>);
    }
  }

  private count(
    { timeMs, roles, start, end }: KeptEvent,
    sign: 1 | -1,
    touches: readonly Touches[],
    visitor: ByteReader,
  ): void {
    const data = new ByteReader(this.text.bytes, start, end);
    for (let join = 0; join < touches.length; join++) if (roles & touchRole(join)) skipScalar(data);
    const values = touches.map((ofJoin) => ofJoin.valueAt(timeMs));
    this.rows.count({ timeMs, data, visitor }, values, sign);
  }
}
