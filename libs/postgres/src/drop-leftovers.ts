import { HELPER_SUFFIXES, helperName } from '@windrow/aggregates';
import type { Leftover, Plan } from '@windrow/pipeline';
import { OperatorError } from '@windrow/runtime';
import { serverErrorOf } from './failures';
import { lockOf, TAKE_LOCK } from './locks';
import { quoted, relation } from './names';
import type { Postgres } from './postgres';

const DEPENDENT_OBJECTS = '2BP01';

/** Drops the tables and columns that a plan no longer has. No sink may still be writing an earlier revision. */
export async function dropLeftovers(postgres: Postgres, { name: schema, leftovers = [] }: Plan): Promise<void> {
  try {
    await postgres.transaction("begin; set local lock_timeout = '10s'", async (query) => {
      await query(TAKE_LOCK, lockOf(schema, 'schema'));
      for (const leftover of leftovers) await query(dropSql(schema, leftover));
    });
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
