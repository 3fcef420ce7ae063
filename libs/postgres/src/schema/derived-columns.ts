// A derived column, such as a mean, is worked out by Postgres from its helpers, whoever writes those. One that a table is
// made with is a generated column. To add such a column later would rewrite the table, so then it is a plain one, kept by
// a trigger. Nothing has to be filled in: rows from before have counted nothing, and their value is null.
import { createHash } from 'node:crypto';
import type { ShapedColumn } from '@windrow/aggregates';
import { relationsOf } from '@windrow/operators';
import type { Plan, Relation } from '@windrow/plan';
import { escapeLiteral } from 'pg';
import type { Query } from '../connection/postgres';
import { quoted, relation } from '../names';

const TRIGGER = '_derived';

interface DerivedColumn {
  readonly name: string;
  readonly helpers: readonly string[];
  /** `row` is put before each helper's name. */
  sql(row: string): string;
}

export function derivedColumnsOf({ windowed }: Relation): DerivedColumn[] {
  return (windowed?.shape.columns ?? []).flatMap(derivedColumn);
}

/** Each column that the table has had, as the last of `plans` to have it defined it. */
export function columnsEver(plans: readonly Plan[], table: string): Map<string, ShapedColumn> {
  const relations = plans.flatMap(relationsOf).filter(({ name }) => name === table);
  return new Map(relations.flatMap(({ windowed }) => windowed?.shape.columns ?? []).map((it) => [it.spec.name, it]));
}

/** Gives the table a trigger for the plain derived columns that it has now, leftovers included. The caller has it locked. */
export async function keepDerivedColumns(
  query: Query,
  schema: string,
  table: string,
  plans: readonly Plan[],
): Promise<void> {
  const target = relation(schema, table);
  const plain = await query<{ name: string }>(
    "select attname as name from pg_attribute where attrelid = to_regclass($1) and not attisdropped and attgenerated = ''",
    [target],
  );
  const columns = [...columnsEver(plans, table).values()]
    .flatMap(derivedColumn)
    .filter(({ name, helpers }) => [name, ...helpers].every((needed) => plain.some((it) => it.name === needed)));
  if (columns.length === 0) return;
  const body = `begin ${columns.map(({ name, sql }) => `new.${quoted(name)} := ${sql('new.')};`).join('\n')} return new; end`;
  const watched = columns.flatMap(({ name, helpers }) => [name, ...helpers]).map(quoted);
  // Since the trigger names its columns, Postgres refuses to drop one from under it.
  await query(
    `create or replace function ${functionOf(schema, table)} returns trigger language plpgsql as ${escapeLiteral(body)};
     create or replace trigger ${TRIGGER} before insert or update of ${watched.join(', ')} on ${target}
     for each row execute function ${functionOf(schema, table)}`,
  );
}

/** Drops the table's trigger too, if it has one. */
export function dropDerivingSql(schema: string, table: string): string {
  return `drop function if exists ${functionOf(schema, table)} cascade`;
}

function derivedColumn({ spec, kind: { derived, sketch }, cells }: ShapedColumn): DerivedColumn[] {
  // A sketch is in another table, so the sink writes its number. No other column needs the schema's functions.
  if (derived === undefined || sketch !== undefined) return [];
  const helpers = cells.map(({ name }) => name);
  return [
    {
      name: spec.name,
      helpers,
      sql: (row) =>
        derived.sql(
          helpers.map((helper) => row + quoted(helper)),
          '',
        ),
    },
  ];
}

/** The function is named by a hash, since the table's name may already take all 63 bytes. */
function functionOf(schema: string, table: string): string {
  return `${relation(schema, `_derived_${createHash('sha256').update(table).digest('hex').slice(0, 16)}`)}()`;
}
