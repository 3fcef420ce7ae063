// A rebuild's rows hold all events before its cut, and the changes that follow the cut are added to them. So they go in
// when every sink has written all before the cut and none after it. Each sink notes its arrival in `_rebuilds` and waits.
// Whoever finds that all have arrived makes the swap, in one transaction. Then each moves its own offset past the order.
import { operatorsOf } from '@windrow/operators';
import {
  type Definition,
  isWindowed,
  type Plan,
  type RebuildSurvey,
  type RowSwap,
  STAGING_GONE,
  type SwapOutcome,
  type SwapPassage,
} from '@windrow/plan';
import { OperatorError } from '@windrow/runtime';
import { hasState, serverErrorOf } from '../connection/failures';
import type { Postgres, Query } from '../connection/postgres';
import { BEGIN, lockOf, OUT_OF_LOCKS, TAKE_LOCK, underSchemaLock } from '../locks';
import { quoted, relation } from '../names';
import { readDefinition } from '../schema/read-definitions';
import { listCampaignStarts, replaceCampaigns } from './replace-campaigns';
import { replaceRows } from './replace-rows';

/** A swap that is cut short would be begun again for ever, with every sink waiting for it. */
const BEGIN_SWAP = `${BEGIN}; set local statement_timeout = 0; set local lock_timeout = 0`;
const SWAP_TIMEOUT_MS = 24 * 3_600_000;

type Result = Pick<SwapOutcome, 'removed' | 'added' | 'failure'>;

export async function passSwap(
  postgres: Postgres,
  schema: string,
  { plan, partitions }: Definition,
  { partition, from, nextOffset, swap }: SwapPassage,
): Promise<boolean> {
  const [rebuilds, positions] = ['_rebuilds', '_partitions'].map((name) => relation(schema, name));
  const isStanding = async (query: Query): Promise<boolean> => {
    // The lock marks this session, so that `takeOver` can find it.
    await query(TAKE_LOCK, lockOf(schema, partition));
    const sql = `select from ${positions} where partition = $1 and next_offset = $2`;
    return (await query(sql, [partition, from.nextOffset])).length > 0;
  };
  const isDue = async (query: Query): Promise<boolean> => {
    const sql = `select from ${rebuilds} where revision = $1 and outcome is null and cardinality(arrived) = $2`;
    return (await query(sql, [swap.revision, partitions])).length > 0;
  };
  const settle = (work: (query: Query) => Promise<Result>): Promise<void> =>
    postgres.transaction(BEGIN_SWAP, async (query) => {
      if (!(await isStanding(query))) return;
      const patient: Query = (sql, values) => query(sql, values, SWAP_TIMEOUT_MS);
      // The others do not queue for the lock, since they would hold a connection each for as long as the swap takes.
      const isLocked = await query('select where pg_try_advisory_xact_lock($1, $2)', lockOf(schema, 'schema'));
      if (isLocked.length > 0 && (await isDue(query))) await noteOutcome(query, rebuilds, swap, await work(patient));
    });

  if (!(await hasRebuilds(postgres.query, schema))) await createRebuilds(postgres.query, schema);
  const hasAllArrived = await postgres.transaction(BEGIN, async (query) => {
    if (!(await isStanding(query))) return false;
    await query(
      `insert into ${rebuilds} as known (revision, operator, arrived) select $1, $2, array[$3::integer]
       where not exists (select from ${rebuilds} where revision = $1 and $3 = any(arrived))
       on conflict (revision) do update set arrived = known.arrived || excluded.arrived`,
      [swap.revision, swap.operator, partition],
    );
    return isDue(query);
  });
  if (hasAllArrived) {
    await settle((query) => swapRows(query, plan, swap)).catch((error: unknown) => {
      // The other tables must not wait for ever on a swap that cannot succeed.
      if (!(error instanceof OperatorError || hasState(error, OUT_OF_LOCKS))) throw error;
      const failure = serverErrorOf(error)?.message ?? (error as Error).message;
      return settle(async () => ({ removed: 0, added: 0, failure }));
    });
  }
  return postgres.transaction(BEGIN, async (query) => {
    if (!(await isStanding(query))) return false;
    const moved = await query(
      `update ${positions} set next_offset = $2 where partition = $1
         and exists (select from ${rebuilds} where revision = $3 and outcome is not null) returning partition`,
      [partition, nextOffset, swap.revision],
    );
    return moved.length > 0;
  });
}

export async function readSwapOutcomes(query: Query, schema: string): Promise<SwapOutcome[]> {
  if (!(await hasRebuilds(query, schema))) return [];
  const rows = await query<{ revision: number; operator: string; outcome: Result }>(
    `select revision, operator, outcome from ${relation(schema, '_rebuilds')} where outcome is not null order by revision`,
  );
  return rows.map(({ outcome, ...swap }) => ({ ...swap, ...outcome }));
}

/** The workers may log in as another user than the command, so their tables' owner is let into the staging schema. */
export function surveyRebuild(
  postgres: Postgres,
  plan: Plan,
  operator: string,
  sourceSchema: string,
): Promise<RebuildSurvey> {
  return postgres.transaction(BEGIN, async (query) => {
    const [{ owner }] = await query<{ owner: string }>(
      'select pg_get_userbyid(relowner) as owner from pg_class where oid = $1::regclass',
      [relation(plan.name, '_partitions')],
    );
    await query(`grant usage, create on schema ${quoted(sourceSchema)} to ${quoted(owner)};
                 grant select on all tables in schema ${quoted(sourceSchema)} to ${quoted(owner)}`);
    const hashes = await query<{ hash: string }>(
      `select distinct encode(visitor_hash, 'hex') as hash from ${relation(plan.name, '_forgotten')}`,
    );
    const campaigns = windowedRelationOf(plan, operator)
      ? []
      : await listCampaignStarts(query, plan.name, sourceSchema);
    return { forgotten: hashes.map(({ hash }) => hash), campaigns };
  });
}

async function swapRows(query: Query, plan: Plan, { operator, scope, source }: RowSwap): Promise<Result> {
  const expectAtCut = async (): Promise<void> => {
    const isAtCut =
      (await readDefinition(query, source.name))?.instance === source.instance &&
      (
        await query(
          `select from ${relation(source.name, '_partitions')} having array_agg(sequence order by partition) = $1`,
          [source.sequences],
        )
      ).length > 0;
    if (!isAtCut) throw new OperatorError(STAGING_GONE);
  };
  await expectAtCut();
  const table = windowedRelationOf(plan, operator);
  const counts = await (table
    ? replaceRows(query, plan, table, source.name, scope)
    : replaceCampaigns(query, plan, source.name, scope));
  // Another rebuild may have moved the staging pipeline on meanwhile.
  await expectAtCut();
  return { ...counts, failure: null };
}

function windowedRelationOf(plan: Plan, operator: string): Parameters<typeof replaceRows>[2] | undefined {
  return operatorsOf(plan)
    .find(({ name }) => name === operator)
    ?.relations.find(isWindowed);
}

/** A failure stays on record until a swap has replaced the open windows too. */
async function noteOutcome(query: Query, rebuilds: string, swap: RowSwap, result: Result): Promise<void> {
  await query(`update ${rebuilds} set outcome = $2 where revision = $1`, [swap.revision, JSON.stringify(result)]);
  await query(
    `delete from ${rebuilds} where operator = $1 and revision < $2 and ($3 or outcome ->> 'failure' is null)`,
    [swap.operator, swap.revision, result.failure !== null || swap.scope.untilMs === undefined],
  );
}

async function hasRebuilds(query: Query, schema: string): Promise<boolean> {
  return (await query('select where to_regclass($1) is not null', [relation(schema, '_rebuilds')])).length > 0;
}

async function createRebuilds(query: Query, schema: string): Promise<void> {
  const rebuilds = relation(schema, '_rebuilds');
  await query(
    underSchemaLock(schema, [
      `create table if not exists ${rebuilds} (
         revision integer primary key, operator text not null, arrived integer[] not null, outcome jsonb)`,
      `comment on table ${rebuilds} is 'Private. Which sinks have reached each rebuild, and how its swap went.'`,
    ]),
  );
}
