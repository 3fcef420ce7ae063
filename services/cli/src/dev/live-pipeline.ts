import { startCollector } from '@windrow/collector';
import { NEWEST_FORMAT } from '@windrow/engine';
import { lookupTopicSpecs } from '@windrow/lookups';
import { loadPipeline } from '@windrow/pipeline';
import type { Plan } from '@windrow/plan';
import { changeTables, Postgres } from '@windrow/postgres';
import { type ProcessorOptions, startProcessor } from '@windrow/processor';
import { OperatorError, systemClock, UsageError } from '@windrow/runtime';
import { inputTopic } from '@windrow/topics';
import {
  announceRepartition,
  applyPlan,
  differencesFrom,
  existingDefinition,
  findDefinition,
  raiseFormat,
} from '@windrow/worker';
import { print } from '../print';

const INPUT_PARTITIONS = 2;

interface Settings {
  readonly collector: Omit<Parameters<typeof startCollector>[0], 'plan'>;
  readonly processor: Omit<ProcessorOptions, 'plan'>;
  /** The worker has stopped by itself. */
  onFault(error: unknown): void;
}

/** The parts of `dev` that depend on the pipeline, and so start anew when its file changes. */
export class LivePipeline {
  private stopCollector: (() => Promise<unknown>) | undefined;
  private stopWorker: (() => Promise<unknown>) | undefined;

  constructor(
    private readonly name: string,
    private readonly settings: Settings,
  ) {}

  /** Resolves once the worker is at work, or `signal` aborts. */
  async start(plan: Plan, signal: AbortSignal): Promise<void> {
    const { collector, processor, onFault } = this.settings;
    await this.stop();
    await this.createInputs(plan);
    const server = await startCollector({ ...collector, plan });
    this.stopCollector = () => server.close();
    const { worker, done } = await startProcessor({ ...processor, plan });
    const ended = done.catch(onFault);
    this.stopWorker = () => (worker.stop(), ended);
    while (worker.waitingFor.length > 0 && !signal.aborted) await systemClock.sleep(50);
  }

  /** Applies what has changed since `dev` last ran: the user's file, or the demo of a new version. */
  async catchUp(plan: Plan): Promise<void> {
    const { kafka } = this.settings.collector;
    const stored = await findDefinition(kafka, plan.name);
    if (stored === undefined || differencesFrom(stored, plan).length === 0) return;
    // This Kafka has only just started, so there is no worker of an earlier release to wait for.
    await raiseFormat(kafka, systemClock, plan.name, NEWEST_FORMAT);
    await print([`${plan.name} has changed since it last ran.`, ...(await this.apply(plan))]);
  }

  /** As `apply` and a restart would. After a mistake in the file, the pipeline runs on as it was. */
  async reload(file: string, signal: AbortSignal): Promise<void> {
    try {
      const plan = await loadPipeline(file);
      if (plan.name !== this.name)
        throw new UsageError('The name has changed. To run the new pipeline, start dev again.');
      const differences = await this.apply(plan);
      await this.start(plan, signal);
      await print([`Reloaded ${file}.`, ...differences]);
    } catch (error) {
      if (!(error instanceof UsageError || error instanceof OperatorError)) throw error;
      console.error(`${file} was not reloaded:\n${error.message}`);
    }
  }

  async stop(): Promise<void> {
    await this.stopWorker?.();
    await this.stopCollector?.();
    this.stopWorker = this.stopCollector = undefined;
  }

  /** Resolves with a line for each difference. */
  private async apply(plan: Plan): Promise<string[]> {
    const { collector, processor } = this.settings;
    const postgres = new Postgres(processor.databaseUrl, 2, 0);
    try {
      await this.createInputs(plan);
      const { differences, partitions } = await applyPlan(
        plan,
        collector.kafka,
        systemClock,
        async ({ from, to }, publish) => {
          // Only now is the change known to be allowed. The old worker must not meet it, as its code may not fit.
          await this.stopWorker?.();
          return changeTables(postgres, from, to, publish);
        },
      );
      // The worker that starts next finishes this.
      const stored = await existingDefinition(collector.kafka, plan.name);
      if (partitions !== undefined && stored.repartitioning?.partitions !== partitions) {
        await announceRepartition(stored, partitions, collector.kafka, systemClock);
      }
      return differences.map((difference) => `  ${difference}`);
    } finally {
      await postgres.close();
    }
  }

  private createInputs(plan: Plan): Promise<void> {
    const inputs = plan.input.topics.map((topic) => inputTopic(topic, INPUT_PARTITIONS));
    return this.settings.collector.kafka.createTopics([...inputs, ...lookupTopicSpecs(plan)]);
  }
}
