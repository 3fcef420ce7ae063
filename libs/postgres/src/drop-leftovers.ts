import type { Plan } from '@windrow/pipeline';
import { OperatorError } from '@windrow/runtime';
import { lockOf, TAKE_LOCK } from './locks';
import { quoted, relation } from './names';
import type { Postgres } from './postgres';

const DEPENDENT_OBJECTS = '2BP01';

/** Drops the tables and columns that a plan no longer has. No sink may still be writing an earlier revision. */
export async function dropLeftovers(postgres: Postgres, { name: schema, leftovers = [] }: Plan): Promise<void> {
  try {
    await postgres.transaction("begin; set local lock_timeout = '10s'", async (query) => {
      await query(TAKE_LOCK, lockOf(schema, 'schema'));
      for (const { table, column } of leftovers) {
        const target = relation(schema, table);
        if (column === undefined) {
          await query(`drop table if exists ${target}`);
          continue;
        }
        const helpers =
          table === 'campaign_visitors' ? [] : ['sum', 'count', 'at'].map((suffix) => `_${column}_${suffix}`);
        await query(
          `alter table if exists ${target} ${[column, ...helpers].map((it) => `drop column if exists ${quoted(it)}`).join(', ')}`,
        );
      }
    });
  } catch (error) {
    const { code, detail = '' } = ((error as Error).cause ?? {}) as { code?: string; detail?: string };
    if (code !== DEPENDENT_OBJECTS) throw error;
    throw new OperatorError(`Nothing was dropped: ${detail.replaceAll('\n', '; ')}. Drop or change that first.`, {
      cause: error,
    });
  }
}
