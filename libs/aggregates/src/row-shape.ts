import { fromJson, type JsonValue, toJson, type ValueType } from '@windrow/events';
import { type Aggregate, type AggregateKind, helperName, type Part } from './aggregate';
import { Cells } from './cells';
import { custom } from './custom';
import * as kinds from './kinds';

/** The kinds that a pipeline file can name. */
export type BuiltInKind = keyof typeof kinds;
export type ColumnKind = BuiltInKind | 'custom';

export const BUILT_IN_KINDS = Object.keys(kinds) as BuiltInKind[];

export const AGGREGATES: Readonly<Record<ColumnKind, AggregateKind>> = { ...kinds, custom };

export interface ColumnSpec {
  readonly name: string;
  readonly kind: ColumnKind;
  readonly field?: { readonly type: ValueType };
  /** Which percentile, from 0 to 1. */
  readonly at?: number;
  readonly custom?: { readonly type: ValueType };
}

/** A cell, as the column that holds it in Postgres and in the summary topic. */
export interface CellSpec extends Part {
  readonly name: string;
  readonly column: ColumnSpec;
}

/** A column, laid out as cells. */
export interface ShapedColumn {
  readonly spec: ColumnSpec;
  readonly kind: AggregateKind;
  readonly aggregate: Aggregate;
  /** Of the column's value. */
  readonly type: ValueType;
  readonly cells: readonly CellSpec[];
  /** Where in a row its first cell is. */
  readonly at: number;
}

/** A row as Postgres and the summary topic name it. */
export type JsonRow = Record<string, JsonValue>;

/** Lays a table's columns out as cells. A row is known by `rowAt`, where its first cell is. */
export class RowShape {
  readonly cells: CellSpec[] = [];
  readonly columns: readonly ShapedColumn[];
  private readonly scratch = new Cells();

  constructor({ columns, byVisitor }: { readonly columns: readonly ColumnSpec[]; readonly byVisitor: boolean }) {
    this.columns = columns.map((spec) => {
      const kind = kindOf(spec);
      const aggregate = kind.cells({ type: fieldTypeOf(spec), byVisitor });
      const cells = aggregate.parts.map((part) => {
        return { ...part, name: part.suffix ? helperName(spec.name, part.suffix) : spec.name, column: spec };
      });
      const at = this.cells.push(...cells) - cells.length;
      const type = kind.derived ? (kind.derived.isCount ? 'integer' : 'decimal') : cells[0].type;
      return { spec, kind, aggregate, type, cells, at };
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
    for (let at = 0; at < this.cells.length; at++) {
      const { name, type, isPrivate } = this.cells[at];
      if (!isPrivate) row[name] = toJson(type, cells.get(rowAt + at));
    }
    for (const { spec, kind, type, at } of this.columns) {
      if (kind.derived) row[spec.name] = toJson(type, kind.derived.value(cells, rowAt + at, fieldTypeOf(spec)));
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

function kindOf({ kind, at }: ColumnSpec): AggregateKind {
  return (at === undefined ? undefined : AGGREGATES[kind].at?.(at)) ?? AGGREGATES[kind];
}

function fieldTypeOf(column: ColumnSpec): ValueType {
  return (column.field ?? column.custom)?.type ?? 'integer';
}
