import { AGGREGATES } from '@windrow/aggregates';
import { type ByteReader, ByteWriter, skipScalar } from '@windrow/bytes';
import {
  type Column,
  EventBatch,
  type Exact,
  fromJson,
  putField,
  readField,
  TextColumn,
  type Value,
  writeField,
} from '@windrow/events';
import type { TypedName } from '@windrow/plan';
import type { TaskState } from '@windrow/state';
import type { FixedWindows, TimeWindow } from '@windrow/windows';
import { Counters } from '../../state/counters';
import { RowTally } from '../../timeline/row-tally';
import { type Feed, RowColumns } from '../row-columns';
import { type JoinPlan, pastOf, type TablePlan } from '../table-plan';
import { keptFieldsOf, storedFieldsOf, withEventsColumn } from './join-plan';

const ROW = 0;

/** One counted event, as the fold finds it. */
export interface JoinedEvent {
  readonly timeMs: number;
  /** At what was kept of the event's own fields. */
  readonly data: ByteReader;
  readonly visitor: ByteReader;
}

/**
 * Counts events in the rows of a table with a join, or takes them back. Each is laid out as a batch of one event, with
 * the joined values among its fields, so that columns and their tests work as in any table.
 *
 *   visitor key = visitor:scalar, the column's place:varint, window:double double, groupBy field:scalar...
 */
export class JoinedRows {
  readonly batch: EventBatch;
  readonly tally: RowTally;
  /** For `count: visitors`, how many of a visitor's events each row holds. */
  readonly eventsOfVisitors: Counters;
  /** By join. The fold decodes touches into these too. */
  readonly joined: readonly Column[];
  private readonly defaults: readonly Value[];
  private readonly stored: readonly (Column | undefined)[];
  private readonly keys: readonly Column[];
  private readonly columns: RowColumns;
  private readonly feeds: readonly { feed: Feed; place: number; isOfVisitors: boolean }[];
  private readonly visitorKey = new ByteWriter();

  constructor(
    table: TablePlan,
    joins: readonly JoinPlan[],
    private readonly windows: FixedWindows,
    outer: EventBatch,
    task: TaskState<unknown>,
  ) {
    // Here a field's type only chooses between the two kinds of column.
    const own = keptFieldsOf(table).map((name): TypedName => ({
      name,
      type: outer.column(name) instanceof TextColumn ? 'text' : 'integer',
    }));
    const batch = (this.batch = new EventBatch([...own, ...joins.map(({ name, field }) => ({ ...field, name }))]));
    this.joined = joins.map(({ name }) => batch.column(name));
    this.defaults = joins.map((join) => fromJson(join.field.type, join.default ?? null));
    this.stored = storedFieldsOf(table).map((name) => (name === null ? undefined : batch.column(name)));
    this.keys = table.groupBy.map(({ name }) => batch.column(name));
    const counted = withEventsColumn(table);
    this.columns = new RowColumns(counted, batch);
    this.columns.cells.reserve(this.columns.width);
    this.feeds = this.columns.feeds.map((feed) => ({
      feed,
      place: this.columns.placeOf(feed),
      isOfVisitors: AGGREGATES[feed.plan.kind].isFedOncePerVisitor === true,
    }));
    this.tally = new RowTally(counted, this.columns.shape);
    this.eventsOfVisitors = new Counters(task, `joined-visitors:${pastOf(table).stateName}`);
  }

  /** `values` has what each join gives the event. */
  count({ timeMs, data, visitor }: JoinedEvent, values: readonly Value[], sign: 1 | -1): void {
    const { batch, columns, tally } = this;
    const { length } = batch.text;
    const storedCells = data.varint();
    for (const column of this.stored) {
      // An event that was kept under an earlier revision ends before the fields that came later.
      if (data.done) break;
      if (column === undefined) skipScalar(data);
      else readField(data, column, ROW);
    }
    for (let join = 0; join < values.length; join++)
      putField(this.joined[join], ROW, values[join] ?? this.defaults[join]);

    if (!this.keys.some(isNull)) {
      const [window] = this.windows.windowsAt(timeMs);
      const key = tally.beginKey(window);
      for (const column of this.keys) writeField(key, column, ROW);
      const rowAt = tally.rowAt();
      columns.shape.clear(columns.cells, 0);
      for (const { feed, place, isOfVisitors } of this.feeds) {
        // An event was never counted in a column that came after it, and so must not be taken back from one.
        if (place >= storedCells) continue;
        if (isOfVisitors && !(feed.matches(ROW) && this.isVisitorsOnly(visitor, place, key, window, sign))) continue;
        columns.feed(feed, 0, ROW);
      }
      for (let at = 0; at < columns.width; at++) {
        const amount = columns.cells.get(at) as Exact;
        tally.increase(rowAt + at, sign === 1 ? amount : -amount);
      }
    }
    batch.text.length = length;
  }

  /** Notes the event under its visitor, and returns whether the row has no other of theirs. */
  private isVisitorsOnly(
    visitor: ByteReader,
    place: number,
    rowKey: ByteWriter,
    window: TimeWindow,
    sign: 1 | -1,
  ): boolean {
    const { eventsOfVisitors: counters } = this;
    const key = this.visitorKey.reset().raw(visitor.bytes, visitor.position, visitor.end).varint(place);
    const slot = counters.map.slotOfWritten(key.rawFrom(rowKey, 0, rowKey.length));
    const before = counters.get(slot);
    counters.set(slot, before + sign, this.windows.lateAtMs(window.endMs - 1));
    return Math.min(before, before + sign) === 0;
  }
}

function isNull(column: Column): boolean {
  return column.isNull(ROW);
}
