import { mkdir, mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { startKafka, startPostgres } from '@windrow/infra';
import { connectKafka, type Log } from '@windrow/log';
import { createLogger } from '@windrow/runtime';
import { Kafka, logLevel } from 'kafkajs';
import { Pool } from 'pg';
import { cpuSecondsOf, familyCpuSecondsOf } from './process-meter';

/** Kafka is calm once it has taken under a tenth of a core for this long. */
const CALM_MS = 500;
const MAX_CALM_WAIT_MS = 15_000;

/** CPU seconds. */
export interface ServerUsage {
  readonly kafka: number;
  readonly postgres: number;
}

/** What one run of one system may use. Its topics start with `name`, and its table or schema is called so. */
export interface Run {
  readonly name: string;
  readonly directory: string;
}

export function progress(message: string): void {
  console.error(message);
}

/** A Kafka and a Postgres on throw-away data, for the benchmark alone. */
export class Rig {
  private runCount = 0;

  private constructor(
    readonly directory: string,
    readonly brokers: string[],
    readonly databaseUrl: string,
    readonly log: Log,
    readonly postgres: Pool,
    /** Aborts when the user interrupts. Long loops check it, so that gigabytes of data are not left behind. */
    readonly signal: AbortSignal,
    readonly stop: () => Promise<void>,
    private readonly pids: Readonly<Record<keyof ServerUsage, number | undefined>>,
  ) {}

  static async start(signal: AbortSignal): Promise<Rig> {
    const directory = await mkdtemp(join(tmpdir(), 'windrow-bench-'));
    const undoSteps = [() => rm(directory, { recursive: true, force: true })];
    async function stop(): Promise<void> {
      for (const undo of undoSteps.toReversed()) await undo();
    }

    try {
      const kafka = await startKafka({
        dataDir: join(directory, 'kafka'),
        settings: { 'log.segment.delete.delay.ms': 0 }, // Or one run's files would be deleted during a later run.
        onProgress: progress,
      });
      undoSteps.push(() => kafka.stop());
      const server = await startPostgres({
        dataDir: join(directory, 'postgres'),
        settings: { track_commit_timestamp: 'on' },
        onProgress: progress,
      });
      undoSteps.push(() => server.stop());
      const log = connectKafka({ brokers: kafka.brokers }, createLogger('error'));
      undoSteps.push(() => log.close());
      // Our own queries should take no more than one core from the system under test.
      const postgres = new Pool({
        max: 1,
        idleTimeoutMillis: 0,
        connectionString: server.url,
        options: '-c max_parallel_workers_per_gather=0 -c jit=off',
      });
      undoSteps.push(() => postgres.end());
      const pids = { kafka: kafka.nodes[0].pid, postgres: server.pid };
      return new Rig(directory, kafka.brokers, server.url, log, postgres, signal, stop, pids);
    } catch (error) {
      await stop();
      throw error;
    }
  }

  /** Lends `work` a fresh name and folder, and then removes all that was made under them. */
  async withRun<T>(work: (run: Run) => Promise<T>): Promise<T> {
    this.signal.throwIfAborted();
    const name = `run${++this.runCount}`;
    const directory = join(this.directory, name);
    await mkdir(directory);
    const result = await work({ name, directory });

    await this.log.deleteTopics((await this.topics()).filter((topic) => topic.startsWith(`${name}-`)));
    await this.postgres.query(`drop table if exists ${name}; drop schema if exists ${name} cascade`);
    await this.postgres.query('checkpoint'); // So that no run pays for writing out the pages of the one before.
    await rm(directory, { recursive: true });
    return result;
  }

  /** Resolves with a function that tells what the servers have used since, less Postgres's work on our own queries. */
  async meterServers(): Promise<() => ServerUsage> {
    const { pids } = this;
    const [{ pid }] = (await this.postgres.query<{ pid: number }>('select pg_backend_pid() as pid')).rows;
    const read = (): ServerUsage => ({
      kafka: cpuSecondsOf(pids.kafka),
      // A query that fails costs us our connection, and what that had used then counts as the system's.
      postgres: familyCpuSecondsOf(pids.postgres) - (cpuSecondsOf(pid) || ownAtStart),
    });
    const ownAtStart = cpuSecondsOf(pid);
    const start = read();
    return () => {
      const { kafka, postgres } = read();
      return { kafka: kafka - start.kafka, postgres: postgres - start.postgres };
    };
  }

  /** Kafka goes on deleting topics and compiling its code after a run, which the next must not pay for. */
  async awaitCalm(): Promise<void> {
    for (let waitedMs = 0; waitedMs < MAX_CALM_WAIT_MS; waitedMs += CALM_MS) {
      const before = cpuSecondsOf(this.pids.kafka);
      await setTimeout(CALM_MS, undefined, { signal: this.signal });
      if (!(cpuSecondsOf(this.pids.kafka) - before >= CALM_MS / 10_000)) return;
    }
  }

  private async topics(): Promise<string[]> {
    const admin = new Kafka({ brokers: this.brokers, logLevel: logLevel.NOTHING }).admin();
    await admin.connect();
    return admin.listTopics().finally(() => admin.disconnect());
  }
}
