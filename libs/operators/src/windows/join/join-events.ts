import { type ByteWriter, writeScalar } from '@windrow/bytes';
import { type Column, type EventBatch, TextColumn, writeField } from '@windrow/events';
import type { Selector } from '@windrow/plan';
import { compilePredicate, type RowTest } from '@windrow/predicates';
import { MAX_KEY_BYTES } from '../row-key';
import { type JoinPlan, pastOf, type TablePlan } from '../table-plan';
import { storedFieldsOf } from './join-plan';

/** The role of an event that the table counts. */
export const COUNTED = 1;

/** The role of a touch for the join at this index. */
export function touchRole(join: number): number {
  return 2 << join;
}

interface Named {
  readonly name: string;
  readonly column: Column;
}

/**
 * What the events of a batch are to a table with a join: counted, touches, or both.
 *
 *   data = the value of each join that it is a touch for:scalar..., and only if it is counted:
 *          the number of the table's stored cells when it arrived:varint, stored field:scalar...
 */
export class JoinEvents implements Selector {
  readonly visitors: TextColumn;
  /** A row's key is made of several events, so each of its values has an equal share. */
  readonly harmlessBytes: number;
  private readonly matches: RowTest;
  private readonly keys: readonly Named[];
  private readonly touches: readonly (Named & { readonly matches: RowTest })[];
  private readonly stored: readonly (Column | undefined)[];
  private readonly storedCells: number;

  constructor(
    private readonly table: TablePlan,
    joins: readonly JoinPlan[],
    visitorField: string,
    batch: EventBatch,
  ) {
    const named = (name: string): Named => ({ name, column: batch.column(name) });
    this.visitors = batch.column(visitorField) as TextColumn;
    this.harmlessBytes = Math.floor(MAX_KEY_BYTES / Math.max(1, table.groupBy.length));
    this.matches = compilePredicate(table.where, batch);
    this.keys = table.groupBy.flatMap(({ name }) => (joins.some((join) => join.name === name) ? [] : named(name)));
    this.touches = joins.map(({ field, where }) => ({ ...named(field.name), matches: compilePredicate(where, batch) }));
    this.stored = storedFieldsOf(table).map((name) => (name === null ? undefined : batch.column(name)));
    this.storedCells = pastOf(table).storedCells.length;
  }

  rolesOf(row: number): number {
    const { touches } = this;
    if (this.visitors.isNull(row)) return 0;
    let roles = this.matches(row) ? COUNTED : 0;
    for (const { column } of this.keys) if (column.isNull(row)) roles = 0;
    for (let join = 0; join < touches.length; join++) {
      if (!touches[join].column.isNull(row) && touches[join].matches(row)) roles |= touchRole(join);
    }
    return roles;
  }

  write(row: number, roles: number, data: ByteWriter): void {
    const { touches } = this;
    for (let join = 0; join < touches.length; join++) {
      if (roles & touchRole(join)) writeField(data, touches[join].column, row);
    }
    if (!(roles & COUNTED)) return;
    data.varint(this.storedCells);
    for (const column of this.stored) {
      if (column === undefined) writeScalar(data, null);
      else writeField(data, column, row);
    }
  }

  selects(row: number): boolean {
    return this.rolesOf(row) !== 0;
  }

  oversize(row: number): string | undefined {
    const roles = this.rolesOf(row);
    const values = [
      ...(roles & COUNTED ? this.keys : []),
      ...this.touches.filter((_, join) => roles & touchRole(join)),
    ];
    const long = values.find(({ column }) => textBytes(column, row) > this.harmlessBytes);
    if (long === undefined) return undefined;
    const bytes = textBytes(long.column, row);
    return `The value of ${long.name} for ${this.table.name} takes ${bytes} bytes; the limit is ${this.harmlessBytes}.`;
  }

  spreadBytes(row: number): number {
    const columns = [this.visitors, ...this.stored, ...this.touches.map(({ column }) => column)];
    return columns.reduce((bytes, column) => bytes + textBytes(column, row), 0);
  }
}

function textBytes(column: Column | undefined, row: number): number {
  return column instanceof TextColumn ? column.ends[row] - column.starts[row] : 0;
}
