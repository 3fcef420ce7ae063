import { type Deployment, newestHistory, topicsOf, withSample } from '@windrow/engine';
import type { Log } from '@windrow/log';
import { type Database, isAlive, type WorkerReport } from '@windrow/plan';
import { type Clock, OperatorError, UnavailableError } from '@windrow/runtime';

export interface Sizes {
  /** Of the pipeline's schema. */
  postgresBytes(): Promise<number>;
  /** Of this worker's stores. */
  diskBytes(): Promise<number>;
}

interface Surroundings {
  readonly name: string;
  readonly kafka: Log;
  readonly database: Database;
  readonly clock: Clock;
  readonly sizes: Sizes;
}

/** Measures what a pipeline holds. A server that refuses or is away leaves a figure unknown, and stops nothing. */
export class StorageGauge {
  report: WorkerReport['storage'];

  constructor(private readonly surroundings: Surroundings) {}

  /** Call it before each report. A worker's first report removes those of workers long gone, and their history with them. */
  async inherit(): Promise<void> {
    const { database, sizes } = this.surroundings;
    this.report ??= { diskBytes: await sizes.diskBytes(), history: newestHistory(await database.reports()) };
  }

  async measureDisk(): Promise<void> {
    const diskBytes = await this.surroundings.sizes.diskBytes();
    this.report &&= { ...this.report, diskBytes };
  }

  async measurePipeline(deployment: Deployment): Promise<void> {
    const { name, kafka, database, clock, sizes } = this.surroundings;
    const [reports, postgres, kafkaBytes, diskBytes] = await Promise.all([
      orNull(database.reports()),
      orNull(sizes.postgresBytes()),
      orNull(kafka.topicBytes(Object.values(topicsOf(deployment)).map(({ topic }) => topic))),
      sizes.diskBytes(),
    ]);
    if (reports === null) return;
    const atMs = clock.nowMs();
    const others = reports.filter((report) => report.worker !== name && isAlive(report, atMs));
    const levelDb = others.every(({ storage }) => storage !== undefined)
      ? others.reduce((sum, { storage }) => sum + Number(storage?.diskBytes), diskBytes)
      : null;
    const history = withSample(newestHistory(reports), { atMs, postgres, kafka: kafkaBytes ?? null, levelDb });
    this.report = { diskBytes, history };
  }
}

function orNull<T>(answer: Promise<T>): Promise<T | null> {
  return answer.catch((error: unknown) => {
    if (error instanceof OperatorError || error instanceof UnavailableError) return null;
    throw error;
  });
}
