import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { freePort, ServerProcess } from '@windrow/infra';
import { readToEnd, type TopicPartition } from '@windrow/log';
import { OperatorError } from '@windrow/runtime';
import { inputTopic, internalTopicName, POSITIONS_PARTITION } from '@windrow/topics';
import { format, percentile } from './figures';
import { cpuSecondsOf } from './process-meter';
import { isReady } from './readiness';
import { progress, type Rig, type Run } from './rig';
import { SteadyLoad } from './steady-load';
import type { Job } from './systems/system';
import { windrowJob } from './systems/windrow';

/** Of the input, and of the pipeline. */
export const WIDE_PARTITIONS = 64;
/** Two flushes, after which the last events' rows and marks have been written. */
const SETTLE_MS = 10_000;
const READY_POLL_MS = 200;
const PATIENCE_MS = 300_000;

export const PHASE_TITLES = [
  ...['Phase', 'Workers, cores', 'Kafka', 'Postgres', 'Kafka transactions/s', "Postgres's", 'Connections'],
  ...['Median delay, s', '99%', 'Slowest'],
];

/** The benchmark's job at 64 by 64 partitions, with workers that come and go. */
export class WidePipeline {
  /** The health port of each worker that should be running. */
  private readonly ports = new Map<ServerProcess, number>();
  private readonly load: SteadyLoad;
  private started = 0;

  private constructor(
    private readonly rig: Rig,
    private readonly run: Run,
    private readonly job: Job,
    topic: string,
  ) {
    this.load = new SteadyLoad(rig, run, { topic, partitions: WIDE_PARTITIONS, table: job.table });
  }

  /** Lends `work` a pipeline that has no worker yet, and kills those that it leaves. */
  static with<T>(rig: Rig, build: string, work: (pipeline: WidePipeline) => Promise<T>): Promise<T> {
    return rig.withRun(async (run) => {
      const topic = `${run.name}-input`;
      await rig.log.createTopics([inputTopic(topic, WIDE_PARTITIONS)]);
      const job = await windrowJob(rig, run, topic, { build, settings: { partitions: WIDE_PARTITIONS } });
      const pipeline = new WidePipeline(rig, run, job, topic);
      try {
        return await work(pipeline);
      } finally {
        await pipeline.stopWorkers(Infinity, 'SIGKILL');
      }
    });
  }

  private get workers(): ServerProcess[] {
    return [...this.ports.keys()];
  }

  /** Resolves with the seconds until every worker is in the group, and runs all its tasks. */
  async startWorkers(count: number, ...flags: string[]): Promise<number> {
    const { command, env } = this.job;
    const startMs = Date.now();
    const ports = new Set<number>();
    while (ports.size < count) ports.add(await freePort());
    for (const port of ports) {
      const logFile = join(this.run.directory, `worker-${++this.started}.log`);
      const spec = { name: 'windrow', command: [...command, ...flags, '--port', String(port)], env, logFile };
      this.ports.set(new ServerProcess(spec), port);
    }
    while (!(await Promise.all([...this.ports.values()].map(isReady))).every(Boolean)) {
      for (const worker of this.workers) if (worker.pid === undefined) throw worker.failure('ended');
      if (Date.now() - startMs > PATIENCE_MS) throw new OperatorError('The workers never got ready.');
      await setTimeout(READY_POLL_MS, undefined, { signal: this.rig.signal });
    }
    return (Date.now() - startMs) / 1000;
  }

  async stopWorkers(count: number, signal: NodeJS.Signals): Promise<void> {
    const stopped = this.workers.slice(0, count);
    for (const worker of stopped) this.ports.delete(worker);
    await Promise.all(stopped.map((worker) => worker.stop(signal)));
  }

  /** Resolves with the events' delays, once all are in Postgres. */
  send(eventsPerSecond: number, seconds: number): Promise<number[]> {
    return this.load.send(eventsPerSecond, seconds, this.workers);
  }

  /** Measures so many seconds at this rate, which may be 0, and resolves with a row under `PHASE_TITLES`. */
  async phase(name: string, eventsPerSecond: number, seconds: number): Promise<string[]> {
    if (eventsPerSecond === 0) await setTimeout(SETTLE_MS, undefined, { signal: this.rig.signal });
    const [delaysMs, cells] = await Promise.all([
      eventsPerSecond > 0 ? this.send(eventsPerSecond, seconds) : [],
      this.measure(seconds),
    ]);
    const delays = [0.5, 0.99, 1].map((share) =>
      delaysMs.length > 0 ? format(percentile(delaysMs, share) / 1000, 1) : '',
    );
    progress(`  ${name}: ${[...cells, ...delays].join(' ')}`);
    return [name, ...cells, ...delays];
  }

  private async measure(seconds: number): Promise<string[]> {
    const { rig, workers } = this;
    const workersCpuSeconds = (): number => workers.reduce((sum, { pid }) => sum + cpuSecondsOf(pid), 0);
    const [offsets, { nextTransaction }] = [await this.committedOffsets(), await this.askPostgres()];
    const [serverUsage, cpuSeconds, startMs] = [await rig.meterServers(), workersCpuSeconds(), Date.now()];
    let connections = 0;
    for (let second = 1; second <= seconds; second++) {
      await setTimeout(Math.max(0, startMs + 1000 * second - Date.now()), undefined, { signal: rig.signal });
      connections = Math.max(connections, (await this.askPostgres()).connections);
    }
    const { kafka, postgres } = serverUsage();
    const used = [workersCpuSeconds() - cpuSeconds, kafka, postgres];
    const tookSeconds = (Date.now() - startMs) / 1000;
    const inPostgres = (await this.askPostgres()).nextTransaction - nextTransaction;
    const inKafka = await this.countMarkers(offsets, await this.committedOffsets());
    return [
      ...used.map((it) => format(it / tookSeconds, 3)),
      ...[inKafka, inPostgres].map((count) => format(count / tookSeconds, 1)),
      format(connections),
    ];
  }

  /** Only transactions that write get an id. */
  private async askPostgres(): Promise<{ nextTransaction: number; connections: number }> {
    const { rows } = await this.rig.postgres.query<{ nextTransaction: number; connections: number }>(`
      select pg_snapshot_xmax(pg_current_snapshot())::text::float8 as "nextTransaction", count(*)::integer as connections
      from pg_stat_activity where application_name = 'windrow'`);
    return rows[0];
  }

  /** Each Kafka transaction leaves a marker in exactly one of these: the route tasks' positions, or the summary. */
  private get markedPartitions(): TopicPartition[] {
    const { name } = this.run;
    const topic = internalTopicName(name, 'summary');
    return [
      { topic: internalTopicName(name, 'control'), partition: POSITIONS_PARTITION },
      ...Array.from({ length: WIDE_PARTITIONS }, (_, partition) => ({ topic, partition })),
    ];
  }

  private committedOffsets(): Promise<number[]> {
    return Promise.all(this.markedPartitions.map(async (id) => (await this.rig.log.offsets(id)).stableOffset));
  }

  /** A marker takes an offset, but is no record. */
  private async countMarkers(from: readonly number[], until: readonly number[]): Promise<number> {
    let markers = 0;
    for (const [index, id] of this.markedPartitions.entries()) {
      markers += until[index] - from[index];
      for await (const { count, offsets } of readToEnd(this.rig.log, id, from[index]))
        markers -= offsets.subarray(0, count).filter((offset) => offset < until[index]).length;
    }
    return markers;
  }
}
