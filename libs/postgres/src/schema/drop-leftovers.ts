import { relationsOf, SKETCHES_SUFFIX } from '@windrow/operators';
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
export async function dropLeftovers(postgres: Postgres, plan: Plan): Promise<void> {
  const { name: schema, leftovers = [] } = plan;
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
    const companions = relationsOf(plan).flatMap(
      ({ name, sketches }) => (tables.includes(name) && sketches?.name) || [],
    );
    const targets = [...companions, ...tables].map((table) => relation(schema, table));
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
  const shaped = columnsEver(plans, table).get(column);
  if (shaped?.kind.sketch) {
    const holders = [relation(schema, table + SKETCHES_SUFFIX), target];
    return holders.map((it) => `alter table if exists ${it} drop column if exists ${quoted(column)}`).join(';\n');
  }
  const cells = shaped?.cells.map(({ name }) => name) ?? [];
  const drops = [...new Set([column, ...cells])].map((name) => `drop column if exists ${quoted(name)}`);
  return `alter table if exists ${target} ${drops.join(', ')}`;
}
