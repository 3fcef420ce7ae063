// A row must fit in 8,160 bytes once its long values are moved out, and an entry of an index in 2,704. Sums can outgrow
// the first in a table with very many means, and someone's own index can bring in the second for any text. No check of
// one event prevents either, and to try again would stop the sink for good.
import type { JsonRow } from '@windrow/aggregates';
import type { Relation, TableChanges } from '@windrow/plan';
import { internalTopics, type Reject } from '@windrow/topics';
import { hasState, serverErrorOf } from '../connection/failures';
import type { Query } from '../connection/postgres';
import { writeRejects, writeRows } from './write-rows';

/** Postgres gives these for a size limit, and for a character that text or JSON cannot hold. */
const UNFIT = ['54000', '22021', '22P05'];

/** Where the batch begins in the summary topic, which has the rows that were left out. */
export interface Source {
  readonly partition: number;
  readonly offset: number;
}

export function isUnfit(error: unknown): boolean {
  return hasState(error, ...UNFIT);
}

/** Writes the changes that Postgres can hold, and lists the others in `rejects`. They are found by halving. */
export async function writeFittingRows(
  query: Query,
  schema: string,
  table: Relation,
  { upserts, deletes }: TableChanges,
  source: Source,
): Promise<void> {
  const rejects: Reject[] = [];
  async function write(rows: readonly JsonRow[]): Promise<void> {
    await query('savepoint rows');
    try {
      await writeRows(query, schema, table, { upserts: rows, deletes: [] });
      await query('release rows');
    } catch (error) {
      if (!isUnfit(error)) throw error;
      await query('rollback to rows; release rows');
      if (rows.length > 1) {
        await write(rows.slice(0, rows.length >> 1));
        return write(rows.slice(rows.length >> 1));
      }
      const time = rows[0][table.timeColumn] as string;
      rejects.push({
        reason: 'invalid',
        detail: `Postgres cannot hold a change to a row, so it was left out: at ${time}, ${serverErrorOf(error)?.message}`,
        table_name: table.name,
        source_topic: internalTopics(schema, 1).summary.topic,
        source_partition: source.partition,
        source_offset: source.offset,
        rejected_at: new Date().toISOString(),
      });
    }
  }
  await writeRows(query, schema, table, { upserts: [], deletes });
  await write(upserts);
  await writeRejects(query, schema, rejects);
}
