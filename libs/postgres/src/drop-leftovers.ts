import { HELPER_SUFFIXES, helperName } from '@windrow/aggregates';
import type { Leftover, Plan } from '@windrow/pipeline';
import { OperatorError } from '@windrow/runtime';
import { serverErrorOf } from './failures';
import { BEGIN, lockOf, TAKE_LOCK } from './locks';
import { dropMeansSql, keepMeans } from './means';
import { quoted, relation } from './names';
import type { Postgres, Query } from './postgres';
import { LIMIT_LOCK_WAIT, whenUnused } from './table-locks';

const DEPENDENT_OBJECTS = '2BP01';
const PATIENCE_MS = 20_000;

/** Drops the tables and columns that a plan no longer has. No sink may still be writing an earlier revision. */
export async function dropLeftovers(postgres: Postgres, { name: schema, leftovers = [] }: Plan): Promise<void> {
  const tables = [...new Set(leftovers.map(({ table }) => table))];
  const drop = async (query: Query): Promise<void> => {
    await query(TAKE_LOCK, lockOf(schema, 'schema'));
    await query(LIMIT_LOCK_WAIT);
    for (const table of tables) {
      await query(dropMeansSql(schema, table));
      for (const leftover of leftovers) if (leftover.table === table) await query(dropSql(schema, leftover));
      if (table !== 'campaign_visitors') await keepMeans(query, schema, table);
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

function dropSql(schema: string, { table, column }: Leftover): string {
  const target = relation(schema, table);
  if (column === undefined) return `drop table if exists ${target}`;
  // A segment has no helpers, and another segment may have the name that one would.
  const helpers = table === 'campaign_visitors' ? [] : HELPER_SUFFIXES.map((suffix) => helperName(column, suffix));
  const drops = [column, ...helpers].map((name) => `drop column if exists ${quoted(name)}`);
  return `alter table if exists ${target} ${drops.join(', ')}`;
}
