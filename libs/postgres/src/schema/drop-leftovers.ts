import type { Leftover, Plan } from '@windrow/plan';
import { OperatorError } from '@windrow/runtime';
import { serverErrorOf } from '../connection/failures';
import type { Postgres, Query } from '../connection/postgres';
import { BEGIN, lockOf, TAKE_LOCK } from '../locks';
import { quoted, relation } from '../names';
import { columnsEver, dropDerivingSql, keepDerivedColumns } from './derived-columns';
import { readPlans } from './read-definitions';
import { LIMIT_LOCK_WAIT, whenUnused } from './table-locks';

const DEPENDENT_OBJECTS = '2BP01';
const PATIENCE_MS = 20_000;

/** Drops the tables and columns that a plan no longer has. No sink may still be writing an earlier revision. */
export async function dropLeftovers(postgres: Postgres, { name: schema, leftovers = [] }: Plan): Promise<void> {
  const tables = [...new Set(leftovers.map(({ table }) => table))];
  const drop = async (query: Query): Promise<void> => {
    await query(TAKE_LOCK, lockOf(schema, 'schema'));
    await query(LIMIT_LOCK_WAIT);
    const plans = await readPlans(query, schema);
    for (const table of tables) {
      await query(dropDerivingSql(schema, table));
      for (const leftover of leftovers) if (leftover.table === table) await query(dropSql(schema, leftover, plans));
      await keepDerivedColumns(query, schema, table, plans);
    }
  };
  try {
    const targets = tables.map((table) => relation(schema, table));
    await whenUnused(postgres.query, targets, PATIENCE_MS, () => postgres.transaction(BEGIN, drop, { retries: 0 }));
  } catch (error) {
    const { code, detail = '' } = serverErrorOf(error) ?? {};
    if (code !== DEPENDENT_OBJECTS) throw error;
    throw new OperatorError(`Nothing was dropped: ${detail.replaceAll('\n', '; ')}. Drop or change that first.`, {
      cause: error,
    });
  }
}

function dropSql(schema: string, { table, column }: Leftover, plans: readonly Plan[]): string {
  const target = relation(schema, table);
  if (column === undefined) return `drop table if exists ${target}`;
  const cells =
    columnsEver(plans, table)
      .get(column)
      ?.cells.map(({ name }) => name) ?? [];
  const drops = [...new Set([column, ...cells])].map((name) => `drop column if exists ${quoted(name)}`);
  return `alter table if exists ${target} ${drops.join(', ')}`;
}
