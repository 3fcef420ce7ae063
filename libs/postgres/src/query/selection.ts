import type { Relation } from '@windrow/plan';
import { type Predicate, toSql } from '@windrow/predicates';
import { quoted, relation } from '../names';

/** Adds a parameter to a statement, and returns its placeholder. */
export type Bind = (value: unknown) => string;

export function parameters(): { values: unknown[]; bind: Bind } {
  const values: unknown[] = [];
  return { values, bind: (value) => `$${values.push(value)}` };
}

/** The rows of a table whose time is in `[fromMs, toMs)`, and which pass `where`. */
export interface Selection {
  readonly schema: string;
  readonly table: Pick<Relation, 'name' | 'timeColumn' | 'sketches'>;
  readonly fromMs?: number;
  readonly toMs?: number;
  readonly where?: Predicate;
}

/** `from ... where ...`, to which more conditions can be added with `and`. */
export function selectionSql({ schema, table, fromMs, toMs, where }: Selection, bind: Bind, join = ''): string {
  const conditions = [
    fromMs !== undefined && `${quoted(table.timeColumn)} >= ${bind(new Date(fromMs).toISOString())}`,
    toMs !== undefined && `${quoted(table.timeColumn)} < ${bind(new Date(toMs).toISOString())}`,
    where && toSql(where, { column: quoted, bind }),
  ];
  return `from ${relation(schema, table.name)} ${join} where ${conditions.filter(Boolean).join(' and ') || 'true'}`;
}
