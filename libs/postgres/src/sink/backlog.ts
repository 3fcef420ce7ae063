// A transaction holds a lock on each partition and index that it writes to, and Postgres has room for some thousands in
// all. A batch with rows of many years in many tables can need more. Then its transaction only moves the offset and puts
// the rows in `_backlog`. From there they go to their tables a piece at a time, and the batch's progress with the last.
import type { JsonRow } from '@windrow/aggregates';
import { relationNamed } from '@windrow/operators';
import type { Definition, Relation, SinkBatch, TableChanges } from '@windrow/plan';
import type { Postgres, Query } from '../connection/postgres';
import { BEGIN, lockOf, TAKE_LOCK, underSchemaLock } from '../locks';
import { relation } from '../names';
import { readDefinition } from '../schema/read-definitions';
import { addPartitionsFor } from '../schema/time-partitions';
import { writeHourlyRollUp } from './hourly-roll-ups';
import { type Source, writeFittingRows } from './unfit-rows';
import { inPortions } from './unnest';

interface Piece {
  readonly revision: number;
  readonly source: Source;
  readonly table: string;
  readonly changes: TableChanges;
  readonly progress?: SinkBatch['progress'];
}

export async function createBacklog(query: Query, schema: string): Promise<void> {
  const backlog = relation(schema, '_backlog');
  await query(
    underSchemaLock(schema, [
      `create table if not exists ${backlog} (
         partition integer, place integer, piece json not null, primary key (partition, place))`,
      `comment on table ${backlog} is 'Private. Rows of a batch that was too much for one transaction.'`,
    ]),
  );
}

/** A piece is of one table, and has all of its changes if their size allows, so that no session merge is seen half made. */
export async function addBacklog(
  query: Query,
  schema: string,
  { partition, from, to, progress }: SinkBatch,
  changed: readonly { table: Relation; changes: TableChanges }[],
): Promise<void> {
  const pieces = changed.flatMap(({ table, changes }) => {
    const columns = [...table.keys, ...table.values, ...(table.sketches?.windowed.shape.cells ?? [])];
    const portions: (readonly JsonRow[])[] = [...inPortions(columns, changes.upserts)];
    return (portions.length > 0 ? portions : [[]]).map((upserts, index) => ({
      revision: to.revision,
      source: { partition, offset: from.nextOffset },
      table: table.name,
      changes: { upserts, deletes: index === 0 ? changes.deletes : [] },
    }));
  });
  for (const [place, piece] of pieces.entries()) {
    const stored: Piece = place === pieces.length - 1 ? { ...piece, progress } : piece;
    await query(`insert into ${relation(schema, '_backlog')} values ($1, $2, $3)`, [
      partition,
      place,
      JSON.stringify(stored),
    ]);
  }
}

/** Writes whatever the partition has in the backlog. Each piece is taken out in the transaction that writes it. */
export async function writeBacklog(postgres: Postgres, schema: string, partition: number): Promise<void> {
  const backlog = relation(schema, '_backlog');
  if ((await postgres.query('select where to_regclass($1) is null', [backlog])).length > 0) return;
  const writePiece = async (query: Query): Promise<boolean> => {
    await query(TAKE_LOCK, lockOf(schema, partition));
    const taken = await query<{ piece: Piece }>(
      `delete from ${backlog} where partition = $1 and place = (select min(place) from ${backlog} where partition = $1)
       returning piece`,
      [partition],
    );
    if (taken.length === 0) return false;
    const [{ revision, source, table: name, changes, progress }] = taken.map(({ piece }) => piece);
    const { plan } = (await readDefinition(query, schema, revision)) as Definition;
    const table = relationNamed(plan, name);
    // Expiry may have dropped a partition since the batch made room.
    await addPartitionsFor(query, schema, table, changes.upserts);
    await writeFittingRows(query, schema, table, changes, source);
    await writeHourlyRollUp(query, schema, table, changes);
    await query(
      `update ${relation(schema, '_partitions')} set progress = coalesce($2, progress) where partition = $1`,
      [partition, JSON.stringify(progress)],
    );
    return true;
  };
  while (await postgres.transaction(BEGIN, writePiece));
}
