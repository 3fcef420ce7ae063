import { type ValueType, fromJson, type JsonValue, toJson } from '@windrow/events';
import { type Aggregate, helperName, type Part } from './aggregate';
import { Cells } from './cells';
import { first, last, max, min, presence } from './extremes';
import { count, mean, sum } from './totals';

/** In a row that visitors share, `visitors` is a plain count: it is fed only each visitor's first event. */
const AGGREGATES = { events: count, visitors: count, sum, mean, min, max, first, last };

export type ColumnKind = keyof typeof AGGREGATES;

export interface ColumnSpec {
  readonly name: string;
  readonly kind: ColumnKind;
  readonly field?: { readonly type: ValueType };
}

/** A cell, as the column that holds it in Postgres and in the summary topic. */
export interface CellSpec extends Part {
  readonly name: string;
  readonly type: ValueType;
  readonly column: ColumnSpec;
}

/** A row as Postgres and the summary topic name it. */
export type JsonRow = Record<string, JsonValue>;

/** Lays a table's columns out as cells. A row is known by `rowAt`, where its first cell is. */
export class RowShape {
  readonly cells: CellSpec[] = [];
  readonly columns: readonly { readonly spec: ColumnSpec; readonly aggregate: Aggregate; readonly at: number }[];
  private readonly scratch = new Cells();

  constructor({ columns, byVisitor }: { readonly columns: readonly ColumnSpec[]; readonly byVisitor: boolean }) {
    this.columns = columns.map((spec) => {
      const aggregate = spec.kind === 'visitors' && byVisitor ? presence : AGGREGATES[spec.kind];
      const at = this.cells.length;
      for (const part of aggregate.parts) {
        const name = part.suffix === undefined ? spec.name : helperName(spec.name, part.suffix);
        this.cells.push({ ...part, name, type: part.type ?? fieldTypeOf(spec), column: spec });
      }
      return { spec, aggregate, at };
    });
    this.scratch.reserve(2 * this.cells.length);
  }

  clear(cells: Cells, rowAt: number): void {
    for (let at = 0; at < this.cells.length; at++) cells.set(rowAt + at, this.cells[at].empty);
  }

  merge(cells: Cells, rowAt: number, otherRowAt: number): void {
    for (const { aggregate, at } of this.columns) aggregate.merge(cells, rowAt + at, otherRowAt + at);
  }

  /** Sets the columns and their helpers on `row`. */
  writeJson(cells: Cells, rowAt: number, row: JsonRow): JsonRow {
    for (let at = 0; at < this.cells.length; at++)
      row[this.cells[at].name] = toJson(this.cells[at].type, cells.get(rowAt + at));
    for (const { spec, aggregate, at } of this.columns) {
      if (aggregate.derive) row[spec.name] = toJson('decimal', aggregate.derive(cells, rowAt + at, fieldTypeOf(spec)));
    }
    return row;
  }

  emptyJson(): JsonRow {
    this.clear(this.scratch, 0);
    return this.writeJson(this.scratch, 0, {});
  }

  /** Adds an increment to `row`, as Postgres would. */
  mergeJson(row: JsonRow, increment: JsonRow): void {
    const { scratch, cells } = this;
    cells.forEach(({ name, type, empty }, at) => {
      scratch.set(at, fromJson(type, row[name] ?? null) ?? empty);
      scratch.set(cells.length + at, fromJson(type, increment[name]));
    });
    this.merge(scratch, 0, cells.length);
    this.writeJson(scratch, 0, row);
  }
}

function fieldTypeOf(column: ColumnSpec): ValueType {
  return column.field?.type ?? 'integer';
}
