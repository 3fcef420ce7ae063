import type { Reject } from '@windrow/topics';
import type { Query } from '../connection/postgres';
import { inIso8601 } from '../sql-types';
import { type Bind, parameters, selectionSql } from './selection';

const MAX_KINDS = 100;

/**
 * A detail without what differs from one event to the next: the quoted value after its colon, sizes, and schema ids.
 * Late events are one kind in any unit of time, under the name that it had when the unit was always the millisecond.
 */
const KIND = String.raw`
  case when starts_with(detail, 'The event is late by ') then 'The event is late by N ms'
  else regexp_replace(regexp_replace(split_part(detail, ': ', 1), '[0-9]+ (bytes|ms)', E'N \\1'), 'schema -?[0-9]+', 'schema N')
  end`;

export interface RejectsFilter {
  readonly reason?: Reject['reason'];
  readonly table?: string;
  /** Text that the detail contains, as it is written. */
  readonly match?: string;
  /** Bounds of `rejected_at`; the second is excluded. */
  readonly fromMs?: number;
  readonly toMs?: number;
}

export interface RejectKind {
  readonly reason: Reject['reason'];
  readonly table: string | null;
  readonly kind: string;
  readonly count: number;
  readonly firstAt: string;
  readonly lastAt: string;
  readonly example: string;
}

export interface RejectsSummary {
  /** The total includes kinds that are not listed. */
  readonly total: number;
  /** The commonest first, up to `MAX_KINDS`. */
  readonly kinds: RejectKind[];
}

/** The lowest offset of an input partition for which the rejects topic still has an invalid event. */
export interface OldestKept {
  readonly topic: string;
  readonly partition: number;
  readonly offset: number;
}

export async function summarizeRejects(query: Query, schema: string, filter: RejectsFilter): Promise<RejectsSummary> {
  const { values, bind } = parameters();
  const rows = await query<{ total: number; kind: RejectKind }>(
    `select to_json(sum(count) over ()) as total, to_json(kinds) as kind
     from (select reason, table_name as table, ${KIND} as kind, count(*),
                  ${inIso8601('min(rejected_at)')} as "firstAt", ${inIso8601('max(rejected_at)')} as "lastAt",
                  min(detail collate "C") as example
           ${rejectsSql(schema, filter, bind)} group by 1, 2, 3) as kinds
     order by count desc, reason, kinds.table, kinds.kind limit ${MAX_KINDS}`,
    values,
  );
  return { total: rows.at(0)?.total ?? 0, kinds: rows.map(({ kind }) => kind) };
}

export function selectRejects(query: Query, schema: string, filter: RejectsFilter, limit: number): Promise<Reject[]> {
  const { values, bind } = parameters();
  return query<Reject>(
    `select reason, detail, table_name, source_topic, source_partition, to_json(source_offset) as source_offset,
            ${inIso8601('rejected_at')} as rejected_at
     ${rejectsSql(schema, filter, bind)}
     order by rejects.rejected_at desc, source_topic, source_partition, rejects.source_offset desc, table_name
     limit ${bind(limit)}`,
    values,
  );
}

/** Counts the rejects that cannot be sent again: those of one table, and those that the rejects topic has lost. */
export async function countUnexportable(
  query: Query,
  schema: string,
  filter: RejectsFilter,
  oldestKept: readonly OldestKept[],
): Promise<{ ofOneTable: number; expired: number }> {
  const { values, bind } = parameters();
  const [counts] = await query<{ ofOneTable: number; expired: number }>(
    `select to_json(count(table_name)) as "ofOneTable",
            to_json(count(*) filter (where table_name is null and (source_offset >= kept.offset) is not true)) as expired
     from (select * ${rejectsSql(schema, filter, bind)}) as chosen
     left join json_to_recordset(${bind(JSON.stringify(oldestKept))}) as kept (topic text, partition integer, "offset" bigint)
       on (topic, partition) = (source_topic, source_partition)`,
    values,
  );
  return counts;
}

function rejectsSql(schema: string, { reason, table, match, fromMs, toMs }: RejectsFilter, bind: Bind): string {
  return [
    selectionSql({ schema, table: { name: 'rejects', timeColumn: 'rejected_at' }, fromMs, toMs }, bind),
    ...(reason === undefined ? [] : [`reason = ${bind(reason)}`]),
    ...(table === undefined ? [] : [`table_name = ${bind(table)}`]),
    ...(match === undefined ? [] : [`strpos(detail, ${bind(match)}) > 0`]),
  ].join(' and ');
}
