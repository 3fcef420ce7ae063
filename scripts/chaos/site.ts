import { writeFile } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { type Link, Network, ServerProcess } from '@windrow/infra';
import { connectKafka, type Log } from '@windrow/log';
import { compilePipeline } from '@windrow/pipeline';
import { Postgres, PostgresDatabase } from '@windrow/postgres';
import { createLogger, type SeededRandom } from '@windrow/runtime';
import { exercisePipeline, withNewerOperators } from '@windrow/simulation';
import { Kafka, logLevel } from 'kafkajs';
import { KafkaServers } from './kafka-servers';
import { PostgresServer } from './postgres-server';
import { WorkerProcess } from './worker-process';

export const PARTITIONS = 6;
const WORKERS = ['worker-a', 'worker-b', 'worker-c'];
/** It names no `partitions`, so workers start on it whatever the count has become. At first that is the input's. */
const DEFINITION = { ...withNewerOperators(exercisePipeline({ partitions: PARTITIONS })), partitions: undefined };

/** A module, if the file's name says so. */
function writePipeline(path: string, definition: object): Promise<void> {
  const module = `import { pipeline } from 'windrow';
import { inCode } from ${JSON.stringify(resolve('libs/simulation/src/exercise/in-code.ts'))};
export default inCode(pipeline, ${JSON.stringify(definition)});`;
  return writeFile(path, path.endsWith('.ts') ? module : JSON.stringify(definition));
}

/** Kafka, Postgres and three workers on loopback, with all their data and logs in one directory. */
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
  private readonly harmedWorkers = new Set<WorkerProcess>();

  private constructor(
    private readonly directory: string,
    private readonly pipelineFile: string,
    readonly kafka: KafkaServers,
    readonly postgresServer: PostgresServer,
    private readonly network: Network,
    postgresLinks: readonly Link[],
    onFailure: (error: Error) => void,
  ) {
    this.log = connectKafka({ brokers: kafka.producerAddresses }, createLogger('error'));
    this.kafkajs = new Kafka({ brokers: kafka.addresses, connectionTimeout: 10_000, logLevel: logLevel.NOTHING });
    this.postgres = new Postgres(postgresServer.url, 4);
    this.database = new PostgresDatabase(this.postgres, this.plan.name);
    this.workers = WORKERS.map((name, index) => {
      const servers = {
        brokers: kafka.cluster.clientLinks(name).map(({ address }) => address),
        databaseUrl: Object.assign(new URL(postgresServer.url), { host: postgresLinks[index].address }).href,
      };
      // With a health port, a worker that starts during an outage waits for it to pass.
      const launch = (stateDir: string): ServerProcess =>
        this.windrow(name, ['run', '--state-dir', stateDir, '--port', '0', '--standbys', '1'], servers);
      return new WorkerProcess(name, postgresLinks[index], join(directory, name), launch, onFailure);
    });
  }

  static async start(directory: string, isInCode: boolean, onFailure: (error: Error) => void): Promise<Site> {
    const pipelineFile = isInCode ? 'pipeline.ts' : 'pipeline.json';
    await writePipeline(join(directory, pipelineFile), DEFINITION);
    const postgresServer = await PostgresServer.create(join(directory, 'postgres'));
    const network = new Network();
    try {
      const { hostname, port } = new URL(postgresServer.url);
      const postgresLinks = await Promise.all(WORKERS.map(() => network.link({ host: hostname, port: Number(port) })));
      const kafka = await KafkaServers.start(join(directory, 'kafka'), WORKERS);
      return new Site(directory, pipelineFile, kafka, postgresServer, network, postgresLinks, onFailure);
    } catch (error) {
      await Promise.all([postgresServer.stop(), network.close()]);
      throw error;
    }
  }

  /** Starts a command of the built CLI on the pipeline. By default it goes round every cut. */
  windrow(
    name: string,
    [command, ...flags]: readonly string[],
    { brokers, databaseUrl } = { brokers: this.kafka.addresses, databaseUrl: this.postgresServer.url },
    file = this.pipelineFile,
  ): ServerProcess {
    const { directory, commands } = this;
    const started = new ServerProcess({
      name,
      command: [process.execPath, 'dist/windrow.js', command, join(directory, file), ...flags],
      // Only these, so that the TLS and SASL settings of a user's own cluster stay out.
      env: { KAFKA_BROKERS: brokers.join(','), DATABASE_URL: databaseUrl, WINDROW_STATE_DIR: join(directory, name) },
      logFile: join(directory, `${name}.${commands.length}.log`),
    });
    commands.push(started);
    return started;
  }

  /** Starts an `apply` that gives the pipeline this many partitions. */
  async changePartitions(partitions: number): Promise<ServerProcess> {
    const file = `${partitions}-${this.pipelineFile}`;
    await writePipeline(join(this.directory, file), { ...DEFINITION, partitions });
    return this.windrow('apply', ['apply'], undefined, file);
  }

  /** Lends a worker that no other fault has. Three lanes harm workers, so one is always free. */
  async withWorker(random: SeededRandom, harm: (worker: WorkerProcess) => Promise<void>): Promise<void> {
    const worker = random.pick(this.workers.filter((it) => !this.harmedWorkers.has(it)));
    this.harmedWorkers.add(worker);
    await harm(worker).finally(() => this.harmedWorkers.delete(worker));
  }

  async stop(): Promise<void> {
    await Promise.all(this.workers.map((worker) => worker.kill()));
    await Promise.all(this.commands.map((command) => command.stop('SIGKILL')));
    await Promise.all([this.log.close(), this.kafka.cluster.stop(), this.network.close()]);
    await Promise.all([this.postgresServer.stop(), this.postgres.close()]);
  }
}
