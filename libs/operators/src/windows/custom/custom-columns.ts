import { CheckedAggregate, CodeFault, type StoredState, type UserCode } from '@windrow/code';
import {
  BatchStrings,
  type Column,
  type EventBatch,
  type FieldType,
  type TextColumn,
  toJson,
  type Value,
} from '@windrow/events';
import type { Rejections } from '@windrow/plan';
import type { RowTest } from '@windrow/predicates';
import type { RowColumns } from '../row-columns';
import type { TablePlan } from '../table-plan';

/** The cells of a custom column. */
const [RESULT, STATE, VERSION, WIDTH] = [0, 1, 2, 3];
/** In place of a version, it says that the state's cell holds why a merge failed. */
const FAILED = -1;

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
  private readonly strings: BatchStrings;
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
    this.strings = new BatchStrings(batch);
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
    const customs = columns.feeds.flatMap(({ plan: { custom }, at, matches }) => {
      const functions = custom && code?.aggregates.get(custom.id);
      if (!code || !custom || !functions) return [];
      return { aggregate: new CheckedAggregate(code, functions, custom.id, custom.type), at, matches };
    });
    return customs.length > 0 ? new CustomColumns(table, customs, columns, batch) : undefined;
  }

  get widestStagedBytes(): number {
    return Math.max(
      0,
      ...this.staged.slice(0, this.stagedCount).map((cell) => (typeof cell === 'string' ? cell.length : 0)),
    );
  }

  /** Forgets what was staged, and turns to this event of the batch. */
  begin(row: number): void {
    this.row = row;
    this.stagedCount = 0;
    this.event = this.resultFault = undefined;
    for (const { aggregate } of this.customs) aggregate.offset = this.batch.offsets[row];
  }

  /**
   * Works out the row that the event makes of these rows, merged in this order. Returns why it cannot, if it cannot.
   * A partial row is only ever merged into others, and so needs no result.
   */
  stage(rowsAt: readonly number[], kind: 'whole' | 'partial' = 'whole'): string | undefined {
    try {
      for (const custom of this.customs) {
        const { aggregate, matches } = custom;
        let state = this.merged(custom, rowsAt);
        if (state === undefined) state = aggregate.init();
        if (matches(this.row)) state = aggregate.add(state, (this.event ??= this.readEvent()));
        const { staged, stagedCount: at } = this;
        staged[at + STATE] = aggregate.store(state);
        staged[at + VERSION] = aggregate.version;
        staged[at + RESULT] = kind === 'whole' ? this.resultOf(aggregate, state) : null;
        this.stagedCount += WIDTH;
      }
      return undefined;
    } catch (fault) {
      return detailOf(fault);
    }
  }

  /** Why the staged row cannot be merged with the rows before it, or with those after it, if it cannot. */
  tryMerges(before: readonly number[], after: readonly number[]): string | undefined {
    try {
      this.customs.forEach((custom, index) => {
        const { aggregate } = custom;
        const own = (): unknown => aggregate.load(this.staged[index * WIDTH + STATE] as StoredState, aggregate.version);
        const [earlier, later] = [this.merged(custom, before), this.merged(custom, after)];
        if (earlier !== undefined) aggregate.store(aggregate.merge(earlier, own()));
        if (later !== undefined) aggregate.store(aggregate.merge(own(), later));
      });
      return undefined;
    } catch (fault) {
      return detailOf(fault);
    }
  }

  /** Writes the row that was staged as the `index`th since `begin`. */
  commit(index: number, rowAt: number): void {
    let from = index * this.customs.length * WIDTH;
    for (const { at } of this.customs) {
      for (let cell = 0; cell < WIDTH; cell++) this.columns.cells.set(rowAt + at + cell, this.staged[from++]);
    }
  }

  /** Lists the event if a result failed for it. It stays counted, and that column is null until a result succeeds. */
  end(rejections: Rejections): void {
    if (this.resultFault === undefined) return;
    rejections.note(this.row, `The event is counted, but a column is null. ${this.resultFault}`);
  }

  /** For rows that are merged at a flush, when no event can be rejected. A fault takes the place of the state. */
  merge(rowAt: number, laterRowAt: number): void {
    const { cells } = this.columns;
    for (const custom of this.customs) {
      const [at, laterAt] = [rowAt + custom.at, laterRowAt + custom.at];
      if (cells.get(at + VERSION) === FAILED || cells.get(laterAt + STATE) === null) continue;
      let [state, version] = [cells.get(laterAt + STATE), cells.get(laterAt + VERSION)];
      try {
        if (version !== FAILED && cells.get(at + STATE) !== null) {
          [state, version] = [
            custom.aggregate.store(this.merged(custom, [rowAt, laterRowAt])),
            custom.aggregate.version,
          ];
        }
      } catch (fault) {
        [state, version] = [detailOf(fault), FAILED];
      }
      cells.set(at + STATE, state);
      cells.set(at + VERSION, version);
    }
  }

  /** Works out the results of a row that `merge` made. Returns why one is null, if one failed. */
  finish(rowAt: number): string | undefined {
    const { cells } = this.columns;
    this.resultFault = undefined;
    for (const custom of this.customs) {
      const { aggregate, at } = custom;
      try {
        if (cells.get(rowAt + at + VERSION) === FAILED) throw new CodeFault(cells.get(rowAt + at + STATE) as string);
        const state = this.merged(custom, [rowAt]);
        cells.set(rowAt + at + RESULT, state === undefined ? null : this.resultOf(aggregate, state));
      } catch (fault) {
        this.resultFault ??= detailOf(fault);
      }
    }
    return this.resultFault && `A row's column is null. ${this.resultFault}`;
  }

  /** Undefined if none of the rows has a state. */
  private merged({ aggregate, at }: CustomColumn, rowsAt: readonly number[]): unknown {
    const { cells } = this.columns;
    let state: unknown;
    for (const rowAt of rowsAt) {
      const stored = cells.get(rowAt + at + STATE) as StoredState | null;
      if (stored === null) continue;
      const other = aggregate.load(stored, cells.get(rowAt + at + VERSION) as number);
      state = state === undefined ? other : aggregate.merge(state, other);
    }
    return state;
  }

  private resultOf(aggregate: CheckedAggregate, state: unknown): Value {
    try {
      return aggregate.result(state);
    } catch (fault) {
      this.resultFault ??= detailOf(fault);
      return null;
    }
  }

  private readEvent(): Record<string, unknown> {
    const { row } = this;
    const event: Record<string, unknown> = { timestamp: this.batch.timesMs[row] };
    for (const { name, type, column } of this.fields) {
      const isText = type === 'text' && !column.isNull(row);
      event[name] = isText ? this.strings.at(column as TextColumn, row) : toJson(type, column.get(row));
    }
    return event;
  }
}

function detailOf(fault: unknown): string {
  if (fault instanceof CodeFault) return fault.detail;
  throw fault;
}
