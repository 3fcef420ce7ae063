import { setTimeout } from 'node:timers/promises';
import { partitionName, type Status, STORAGE_PLACES } from '@windrow/engine';
import type { Worker } from '@windrow/worker';
import { collectDefaultMetrics, Counter, Gauge, Registry } from 'prom-client';

/** A scrape must succeed while Postgres hangs: that is when it is needed. */
const STATUS_TIMEOUT_MS = 3000;

type Sample = readonly [labels: Record<string, string>, value: number | string | null];

interface Metric<Source> {
  readonly name: string;
  readonly help: string;
  readonly labels?: readonly string[];
  /** A text is a time in ISO 8601, and null leaves the sample out. Samples with the same labels are summed. */
  samples(source: Source): readonly Sample[];
}

const OF_WORKER: Metric<Worker>[] = [
  {
    name: 'windrow_ready',
    help: 'Whether this worker is at work, as /readyz says.',
    samples: ({ waitingFor }) => [[{}, Number(waitingFor.length === 0)]],
  },
  {
    name: 'windrow_tasks',
    help: 'Tasks of this worker, by stage and state.',
    labels: ['stage', 'state'],
    samples: ({ tasks }) => tasks.map(({ task, state }) => [{ stage: task.split(':')[0], state }, 1]),
  },
  {
    name: 'windrow_task_info',
    help: '1 for each task that this worker owns.',
    labels: ['task', 'state'],
    samples: ({ tasks }) => tasks.map(({ task, state }) => [{ task, state }, 1]),
  },
  {
    name: 'windrow_restore_remaining_offsets',
    help: 'Of the changelog, for each task that is restoring its store.',
    labels: ['task'],
    samples: ({ tasks }) =>
      tasks.map((it) => [{ task: it.task }, it.state === 'restoring' ? it.totalOffsets - it.restoredOffsets : null]),
  },
  {
    name: 'windrow_standby_lag_offsets',
    help: 'Of the changelog, for each standby of this worker that has begun to read.',
    labels: ['partition'],
    samples: ({ standbyReports }) =>
      standbyReports.map(({ partition, lag }) => [{ partition: String(partition) }, lag]),
  },
  {
    name: 'windrow_standby_caught_up',
    help: 'For each standby of this worker, whether it could take over with no restore to speak of.',
    labels: ['partition'],
    samples: ({ standbyReports }) =>
      standbyReports.map(({ partition, caughtUp }) => [{ partition: String(partition) }, Number(caughtUp)]),
  },
  {
    name: 'windrow_chore_failures_total',
    help: 'Housekeeping that failed in this worker, and will be tried again. The log says why.',
    labels: ['chore'],
    samples: ({ choreFailures }) => Object.entries(choreFailures).map(([chore, count]) => [{ chore }, count]),
  },
  {
    name: 'windrow_lookup_bytes',
    help: "What this worker's copy of a lookup's topic takes. The worker stops when it reaches --lookup-mb.",
    labels: ['lookup'],
    samples: ({ lookupReports }) => lookupReports.map(({ name, bytes }) => [{ lookup: name }, bytes]),
  },
  {
    name: 'windrow_lookup_skipped_records_total',
    help: "Records of a lookup's topic that this worker could not read. The log says why.",
    labels: ['lookup'],
    samples: ({ lookupReports }) => lookupReports.map(({ name, skipped }) => [{ lookup: name }, skipped]),
  },
];

/** Every worker reports the same for these, so take their max and not their sum. */
const OF_PIPELINE: Metric<Status>[] = [
  {
    name: 'windrow_events_total',
    help: 'Events that Postgres accounts for, by where they went.',
    labels: ['outcome'],
    samples: ({ events }) =>
      (['accepted', 'filtered', 'invalid', 'duplicate'] as const).map((outcome) => [{ outcome }, events[outcome]]),
  },
  {
    name: 'windrow_table_events_total',
    help: 'Accepted events, by what each table did with them.',
    labels: ['table', 'outcome'],
    samples: ({ tables }) =>
      Object.entries(tables).flatMap(([table, counts]) =>
        (['counted', 'late', 'skipped'] as const).map((outcome): Sample => [{ table, outcome }, counts[outcome]]),
      ),
  },
  {
    name: 'windrow_empty_table',
    help: '1 for each table that has skipped every event, or never met a step or a side of its join. `windrow status` says why.',
    labels: ['table'],
    samples: ({ tables, warnings }) =>
      Object.keys(tables).map((table) => [{ table }, Number(warnings.some((it) => it.table === table))]),
  },
  {
    name: 'windrow_empty_field',
    help: '1 for each field that has been null, or its default, in every event.',
    labels: ['field'],
    samples: ({ warnings }) => warnings.flatMap(({ field }): Sample[] => (field === null ? [] : [[{ field }, 1]])),
  },
  {
    name: 'windrow_row_writes_total',
    help: 'Rows that the sinks have written or deleted.',
    samples: ({ writes }) => [[{}, writes.made]],
  },
  {
    name: 'windrow_lag_offsets',
    help: 'Input offsets that are not in Postgres, by the stage that they wait for.',
    labels: ['stage'],
    samples: ({ lagByStage }) => Object.entries(lagByStage).map(([stage, lag]) => [{ stage }, lag]),
  },
  {
    name: 'windrow_fresh_timestamp_seconds',
    help: 'Postgres accounts for all that had reached Kafka by this time.',
    samples: ({ freshAsOf }) => [[{}, freshAsOf]],
  },
  {
    name: 'windrow_watermark_timestamp_seconds',
    help: 'The watermark, and the input partition that holds it, if any does.',
    labels: ['held_by'],
    samples: ({ watermark, watermarkHeldBy }) => [[{ held_by: watermarkHeldBy ?? '' }, watermark]],
  },
  {
    name: 'windrow_stream_timestamp_seconds',
    help: 'The stream time of each input partition.',
    labels: ['input'],
    samples: ({ inputs }) => inputs.map((input) => [{ input: partitionName(input) }, input.streamTime]),
  },
  {
    name: 'windrow_complete_until_timestamp_seconds',
    help: "A table's rows that end by this time will not change.",
    labels: ['table'],
    samples: ({ tables }) => Object.entries(tables).map(([table, { completeUntil }]) => [{ table }, completeUntil]),
  },
  {
    name: 'windrow_storage_bytes',
    help: "What the pipeline holds in Postgres, in all replicas of its own topics, and in its workers' stores.",
    labels: ['place'],
    samples: ({ storage }) => STORAGE_PLACES.map((it) => [{ place: it.toLowerCase() }, storage && storage[it].bytes]),
  },
  {
    name: 'windrow_storage_growth_bytes_per_day',
    help: 'The change in those bytes over the last day. It is known after an hour.',
    labels: ['place'],
    samples: ({ storage }) =>
      STORAGE_PLACES.map((it) => [{ place: it.toLowerCase() }, storage && storage[it].growthPerDay]),
  },
  {
    name: 'windrow_unowned_tasks',
    help: 'Tasks that no live worker has.',
    samples: ({ unownedTasks }) => [[{}, unownedTasks.length]],
  },
];

/** Returns what answers a scrape. The pipeline's figures are left out while Postgres does not give them. */
export function scraper(pipeline: string, worker: Worker): () => Promise<string> {
  const ofProcess = new Registry();
  ofProcess.setDefaultLabels({ pipeline });
  collectDefaultMetrics({ register: ofProcess, eventLoopMonitoringPrecision: 100 });
  // Scrapes share one question, so that they cannot pile up on a database that hangs.
  let asking: Promise<Status | undefined> | undefined;

  return async () => {
    asking ??= worker
      .status()
      .catch(() => undefined)
      .finally(() => (asking = undefined));
    const status = await Promise.race([asking, setTimeout(STATUS_TIMEOUT_MS, undefined, { ref: false })]);
    const registry = new Registry();
    registry.setDefaultLabels({ pipeline });
    for (const metric of OF_WORKER) record(registry, metric, worker);
    if (status) for (const metric of OF_PIPELINE) record(registry, metric, status);
    return `${await registry.metrics()}\n${await ofProcess.metrics()}`;
  };
}

function record<Source>(
  registry: Registry,
  { name, help, labels = [], samples }: Metric<Source>,
  source: Source,
): void {
  const present = samples(source).flatMap(([labels, value]) =>
    value === null ? [] : [{ labels, value: typeof value === 'string' ? Date.parse(value) / 1000 : value }],
  );
  // Or a time that is not known yet would read as 1970.
  if (present.length === 0 && labels.length === 0) return;
  const settings = { name, help, labelNames: labels, registers: [registry] };
  const metric = name.endsWith('_total') ? new Counter(settings) : new Gauge(settings);
  for (const { labels, value } of present) metric.inc(labels, value);
}
