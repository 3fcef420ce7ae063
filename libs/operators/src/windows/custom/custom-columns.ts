import type { Cells } from '@windrow/aggregates';
import { CheckedAggregate, CodeFault, type StoredState, type UserCode } from '@windrow/code';
import { type Column, type EventBatch, type FieldType, toJson, type Value } from '@windrow/events';
import type { Rejections } from '@windrow/plan';
import type { RowTest } from '@windrow/predicates';
import type { RowColumns } from '../row-columns';
import type { TablePlan } from '../table-plan';

/** The cells of a custom column. */
const [RESULT, STATE, VERSION, WIDTH] = [0, 1, 2, 3];

interface CustomColumn {
  readonly aggregate: CheckedAggregate;
  readonly at: number;
  readonly matches: RowTest;
}

/**
 * A table's custom aggregates. User code may fail, and the event must then leave no trace. So the table first has each
 * row that the event changes `staged`, and only if all succeed does it change anything and `commit` them.
 */
export class CustomColumns {
  private readonly fields: readonly { name: string; type: FieldType; column: Column }[];
  /** The new cells of each staged row, column by column. */
  private readonly staged: Value[] = [];
  private stagedCount = 0;
  private event: Record<string, unknown> | undefined;
  private row = 0;
  private resultFault: string | undefined;

  private constructor(
    table: TablePlan,
    private readonly customs: readonly CustomColumn[],
    private readonly columns: RowColumns,
    private readonly batch: EventBatch,
  ) {
    const [{ fields }] = table.columns.flatMap(({ custom }) => custom ?? []);
    this.fields = fields.map(({ name, type }) => ({ name, type, column: batch.column(name) }));
  }

  /** Undefined if the table has none. One that the code lacks is left out: a later revision has removed it. */
  static of(
    table: TablePlan,
    columns: RowColumns,
    batch: EventBatch,
    code: UserCode | undefined,
  ): CustomColumns | undefined {
    const customs = columns.feeds.flatMap(({ plan: { name, custom }, at, matches }) => {
      const functions = code?.aggregates.get(`${table.name}.${name}`);
      if (!code || !custom || !functions) return [];
      return { aggregate: new CheckedAggregate(code, functions, `${table.name}.${name}`, custom.type), at, matches };
    });
    return customs.length > 0 ? new CustomColumns(table, customs, columns, batch) : undefined;
  }

  get count(): number {
    return this.customs.length;
  }

  /** Forgets what was staged, and turns to this event of the batch. */
  begin(row: number): void {
    this.row = row;
    this.stagedCount = 0;
    this.event = this.resultFault = undefined;
    for (const { aggregate } of this.customs) aggregate.offset = this.batch.offsets[row];
  }

  /** Works out the row that the event makes of these rows, merged in this order. Returns why it cannot, if it cannot. */
  stage(rowsAt: readonly number[]): string | undefined {
    try {
      for (const custom of this.customs) {
        const state = this.merged(custom, rowsAt);
        this.keep(
          custom,
          custom.matches(this.row) ? custom.aggregate.add(state, (this.event ??= this.readEvent())) : state,
        );
      }
      return undefined;
    } catch (fault) {
      if (fault instanceof CodeFault) return fault.detail;
      throw fault;
    }
  }

  /** Writes the row that was staged as the `index`th since `begin`. */
  commit(index: number, rowAt: number, cells: Cells = this.columns.cells): void {
    let from = index * this.customs.length * WIDTH;
    for (const { at } of this.customs) {
      for (let cell = 0; cell < WIDTH; cell++) cells.set(rowAt + at + cell, this.staged[from++]);
    }
  }

  /** Lists the event if a result failed for it. It stays counted, and that column is null until a result succeeds. */
  end(rejections: Rejections): void {
    if (this.resultFault !== undefined)
      rejections.note(this.row, `${this.resultFault} The event is counted, and the column is null.`);
  }

  private merged({ aggregate, at }: CustomColumn, rowsAt: readonly number[]): unknown {
    const { cells } = this.columns;
    let state: unknown;
    for (const rowAt of rowsAt) {
      const stored = cells.get(rowAt + at + STATE) as StoredState | null;
      if (stored === null) continue;
      const other = aggregate.load(stored, cells.get(rowAt + at + VERSION) as number);
      state = state === undefined ? other : aggregate.merge(state, other);
    }
    return state === undefined ? aggregate.init() : state;
  }

  private keep({ aggregate }: CustomColumn, state: unknown): void {
    const { staged, stagedCount: at } = this;
    staged[at + RESULT] = null;
    staged[at + STATE] = aggregate.store(state);
    staged[at + VERSION] = aggregate.version;
    this.stagedCount += WIDTH;
    try {
      staged[at + RESULT] = aggregate.result(state);
    } catch (fault) {
      if (!(fault instanceof CodeFault)) throw fault;
      this.resultFault ??= fault.detail.replace(/\.?$/, '.');
    }
  }

  private readEvent(): Record<string, unknown> {
    const event: Record<string, unknown> = { timestamp: this.batch.timesMs[this.row] };
    for (const { name, type, column } of this.fields) event[name] = toJson(type, column.get(this.row));
    return event;
  }
}
