import { connectKafka } from '@windrow/log';
import { loadPipeline } from '@windrow/pipeline';
import {
  Postgres,
  PostgresDatabase,
  type RejectsFilter,
  type RejectsSummary,
  selectRejects,
  summarizeRejects,
} from '@windrow/postgres';
import { createLogger, OperatorError, UsageError } from '@windrow/runtime';
import type { Reject } from '@windrow/topics';
import { countOf, formatCount } from '../count-text';
import { exportRejects, type Outcome } from '../export-rejects';
import { print } from '../print';
import { type DatabaseFlags, databaseUrl, type KafkaFlags, kafkaSettings, type LogFlags } from '../settings';
import { textTable } from '../text-table';

interface RejectsFlags extends Pick<RejectsFilter, 'reason' | 'table' | 'match'>, KafkaFlags, DatabaseFlags, LogFlags {
  /** In milliseconds. */
  readonly since?: number;
  readonly list?: number | true;
  readonly export?: boolean;
  readonly json?: boolean;
}

const DEFAULT_LISTED = 50;

const USE_REBUILD =
  'The other tables have counted such an event, so sending it again would count it twice. ' +
  '`windrow rebuild` recovers late events.';

const NOT_EXPORTED: Record<Exclude<Outcome, 'exported'>, string> = {
  binary: 'binary, as Avro and Protobuf are. Read those from the rejects topic.',
  empty: 'empty.',
  truncated: 'truncated, being larger than the rejects topic keeps.',
  expired: 'expired from the rejects topic.',
  ofOneTable: `refused by one table. ${USE_REBUILD}`,
};

export async function rejects(file: string, flags: RejectsFlags): Promise<void> {
  const { name } = await loadPipeline(file);
  const { reason, table, match, since, list, json } = flags;
  if (flags.export && (reason === 'late' || table !== undefined)) {
    throw new UsageError(`An event that one table refused, as a late one is, cannot be exported. ${USE_REBUILD}`);
  }
  const filter = { reason, table, match, fromMs: since === undefined ? undefined : Date.now() - since };
  const postgres = new Postgres(databaseUrl(flags), 1, 0);
  try {
    if ((await new PostgresDatabase(postgres, name).definition()) === undefined) {
      throw new OperatorError(`${name} has not run yet. Start it with \`windrow run\`.`);
    }
    if (flags.export) {
      const kafka = connectKafka(kafkaSettings(flags), createLogger(flags.logLevel));
      const counts = await exportRejects(kafka, postgres.query, name, filter).finally(() => kafka.close());
      for (const line of exportLines(counts)) console.error(line);
    } else if (list !== undefined) {
      const newest = await selectRejects(postgres.query, name, filter, list === true ? DEFAULT_LISTED : list);
      await print(json ? [JSON.stringify({ rejects: newest }, null, 2)] : listLines(newest));
    } else {
      const summary = await summarizeRejects(postgres.query, name, filter);
      await print(json ? [JSON.stringify(summary, null, 2)] : summaryLines(summary));
    }
  } finally {
    await postgres.close();
  }
}

function* summaryLines({ total, kinds }: RejectsSummary): Iterable<string> {
  if (total === 0) return yield 'No rejects.';
  yield* textTable(
    ['count', 'reason', 'table', 'last', 'kind'],
    kinds.map(({ count, reason, table, lastAt, kind }) => [formatCount(count), reason, table, lastAt, kind]),
  );
  const unlisted = kinds.reduce((left, { count }) => left - count, total);
  if (unlisted > 0) yield `...and ${formatCount(unlisted)} of rarer kinds.`;
  yield '';
  yield `${countOf(total, 'reject')}. --list shows the newest.`;
  if (kinds.some(({ table }) => table === null)) yield '--export prints the invalid events, to mend and send again.';
  if (kinds.some(({ table }) => table !== null)) yield `Some were refused by one table. ${USE_REBUILD}`;
}

function listLines(newest: readonly Reject[]): Iterable<string> {
  if (newest.length === 0) return ['No rejects.'];
  return textTable(
    ['rejected at', 'reason', 'table', 'source', 'detail'],
    newest.map((it) => [
      it.rejected_at,
      it.reason,
      it.table_name,
      `${it.source_topic}[${it.source_partition}]@${it.source_offset}`,
      it.detail,
    ]),
  );
}

function* exportLines(counts: Record<Outcome, number>): Iterable<string> {
  yield `Exported ${countOf(counts.exported, 'event')}.`;
  for (const [outcome, why] of Object.entries(NOT_EXPORTED)) {
    const count = counts[outcome as Outcome];
    if (count > 0) yield `Not exported: ${formatCount(count)} ${why}`;
  }
}
