import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { type LocalKafka, ServerProcess, startKafka } from '@windrow/infra';
import { connectKafka, type Log } from '@windrow/log';
import { compilePipeline } from '@windrow/pipeline';
import { Postgres, PostgresDatabase } from '@windrow/postgres';
import { createLogger } from '@windrow/runtime';
import { exercisePipeline } from '@windrow/simulation';
import { Kafka, logLevel } from 'kafkajs';
import { PostgresServer } from './postgres-server';
import { WorkerProcess } from './worker-process';

export const PARTITIONS = 6;
const BROKERS = 3;
const PIPELINE_FILE = 'pipeline.json';
const DEFINITION = exercisePipeline({ partitions: PARTITIONS });

/** Three brokers, Postgres and three workers on the loopback address, with all their data and logs in one directory. */
export class Site {
  readonly plan = compilePipeline(DEFINITION);
  readonly log: Log;
  readonly postgres: Postgres;
  readonly database: PostgresDatabase;
  /** None is running at first. */
  readonly workers: readonly WorkerProcess[];
  /** For what should not rest on Windrow's own client. */
  readonly kafkajs: Kafka;
  private readonly commands: ServerProcess[] = [];

  private constructor(
    private readonly directory: string,
    readonly kafka: LocalKafka,
    readonly postgresServer: PostgresServer,
    onFailure: (error: Error) => void,
  ) {
    this.log = connectKafka({ brokers: kafka.brokers }, createLogger('error'));
    this.kafkajs = new Kafka({ brokers: kafka.brokers, connectionTimeout: 10_000, logLevel: logLevel.NOTHING });
    this.postgres = new Postgres(postgresServer.url, 4);
    this.database = new PostgresDatabase(this.postgres, this.plan.name);
    this.workers = ['a', 'b', 'c'].map((letter) => {
      const name = `worker-${letter}`;
      // With a health port, a worker that starts during an outage waits for it to pass.
      const launch = (stateDir: string): ServerProcess =>
        this.windrow(name, 'run', '--state-dir', stateDir, '--port', '0');
      return new WorkerProcess(name, join(directory, name), launch, onFailure);
    });
  }

  static async start(directory: string, onFailure: (error: Error) => void): Promise<Site> {
    await writeFile(join(directory, PIPELINE_FILE), JSON.stringify(DEFINITION));
    const postgresServer = await PostgresServer.create(join(directory, 'postgres'));
    try {
      const kafka = await startKafka({
        dataDir: join(directory, 'kafka'),
        brokers: BROKERS,
        shortLived: true,
        // A broker that is back soon leads again, so leaders keep moving and the next fault has something to hit.
        settings: { 'leader.imbalance.check.interval.seconds': 10 },
        onProgress: console.error,
      });
      return new Site(directory, kafka, postgresServer, onFailure);
    } catch (error) {
      await postgresServer.stop();
      throw error;
    }
  }

  /** Starts a command of the built CLI on the pipeline. */
  windrow(name: string, command: string, ...flags: string[]): ServerProcess {
    const { directory, commands } = this;
    const started = new ServerProcess({
      name,
      command: [process.execPath, 'dist/windrow.js', command, join(directory, PIPELINE_FILE), ...flags],
      // Only these, so that the TLS and SASL settings of a user's own cluster stay out.
      env: {
        KAFKA_BROKERS: this.kafka.brokers.join(','),
        DATABASE_URL: this.postgresServer.url,
        WINDROW_STATE_DIR: join(directory, name),
      },
      logFile: join(directory, `${name}.${commands.length}.log`),
    });
    commands.push(started);
    return started;
  }

  /** Whether every partition has all its replicas in sync, so that the cluster can spare a broker. */
  async isKafkaWhole(): Promise<boolean> {
    const admin = this.kafkajs.admin({ retry: { retries: 0 } });
    try {
      await admin.connect();
      const { topics } = await admin.fetchTopicMetadata();
      return topics.every(({ partitions }) => partitions.every(({ isr }) => isr.length === BROKERS));
    } catch {
      return false; // To kafkajs, a partition with no leader is an error.
    } finally {
      await admin.disconnect();
    }
  }

  async stop(): Promise<void> {
    await Promise.all(this.workers.map((worker) => worker.kill()));
    await Promise.all(this.commands.map((command) => command.stop('SIGKILL')));
    // The data is of no more use, and the last broker to leave in good order would wait long for the others.
    await Promise.all([this.log.close(), ...this.kafka.nodes.map((node) => node.kill())]);
    await Promise.all([this.kafka.stop(), this.postgresServer.stop(), this.postgres.close()]);
  }
}
