// `partitions` is changed by dealing the changelog out to a new topic. Each step is one Kafka transaction, which also
// stores the definition with how far the change has got. So anybody can go on from there, and fences whoever was at it.
//
//   phase      the pipeline                          the step that ends the phase
//   copying    runs as usual, while the bulk of      keeps route tasks from opening
//              its changelog is copied
//   pausing    stops routing                         fences them, and ends the shuffle with a revision that halts
//   halting    works off the shuffle, and halts;     writes the new tasks' checkpoints, and their first revision
//              the rest of the changelog is copied
//   cleaning   runs on the new partitions            follows the deletion of the old changelog
//
// Nothing waits for the sinks. They meet the change in the summary topic, and align there.
import {
  changelogName,
  type Checkpoint,
  dealCheckpoints,
  definitionWrite,
  readDefinition,
  type Repartitioning,
  type StoredDefinition,
  topicsOf,
} from '@windrow/engine';
import { FencedError, type Log, type Write, type Writer } from '@windrow/log';
import { bareDefinition, generationOf } from '@windrow/plan';
import { type Clock, OperatorError } from '@windrow/runtime';
import { firstCheckpointRecords, lastCheckpoint, type StoredCheckpoint } from '@windrow/state';
import { fenceRouteTasks, inputPartitions } from '../inputs';
import { changelogNames } from '../remove-topics';
import { definitionWriterId, revisionWrites } from '../stored-definition';
import { toAggregates } from '../to-aggregates';
import { beginCopy } from './announce';
import { ChangelogCopy } from './changelog-copy';
import { unlessRepartitioned } from './stale-topics';

/** A step stays well under the seconds after which workers take a change to be abandoned, however slow Kafka is. */
const STEP_MS = 1000;
const [MIN_STEP_BYTES, MAX_STEP_BYTES] = [16 << 10, 4 << 20];

type Changing = StoredDefinition & { readonly repartitioning: Repartitioning };

export interface RepartitionProgress {
  readonly phase: Repartitioning['phase'];
  readonly copiedOffsets: number;
  readonly totalOffsets: number;
}

export interface RepartitionPorts {
  readonly kafka: Log;
  readonly clock: Clock;
  readonly signal?: AbortSignal;
  readonly onWarning: (message: string) => void;
  onProgress?(progress: RepartitionProgress): void;
}

/**
 * Takes the change of `partitions` that is under way as far as it goes without waiting. Resolves with whether none is
 * left. With false, the aggregate tasks have yet to halt, or somebody else has taken over: call again later.
 */
export async function advanceRepartition(pipeline: string, ports: RepartitionPorts): Promise<boolean> {
  try {
    const writer = await ports.kafka.fence(definitionWriterId(pipeline));
    const stored = await readDefinition(ports.kafka, pipeline, 'barrier');
    if (stored?.repartitioning === undefined) return true;
    const repartitioner = new Repartitioner(stored as Changing, writer, ports);
    return (await unlessRepartitioned(stored, ports.kafka, () => repartitioner.run())) === true;
  } catch (error) {
    if (error instanceof FencedError) return false;
    throw error;
  }
}

class Repartitioner {
  private stepBytes = MIN_STEP_BYTES;

  constructor(
    private stored: Changing,
    private readonly writer: Writer,
    private readonly ports: RepartitionPorts,
  ) {}

  async run(): Promise<boolean> {
    if (this.phase !== 'cleaning' && this.ports.clock.nowMs() >= this.stored.repartitioning.staleAtMs)
      await this.startOver();
    if (this.phase === 'copying') await this.copyBulk();
    if (this.phase === 'pausing') await this.halt();
    if (this.phase === 'halting') await this.copyRest();
    if (this.phase !== 'cleaning') return false;
    await this.clean();
    return true;
  }

  private get phase(): Repartitioning['phase'] {
    return this.stored.repartitioning.phase;
  }

  /** The change has lain for so long that tombstones of what it has copied may be gone. */
  private async startOver(): Promise<void> {
    const { kafka, clock } = this.ports;
    const { partitions, generation } = this.stored.repartitioning;
    await this.commit(await beginCopy(this.stored, partitions, generation + 1, kafka, clock));
  }

  private async copyBulk(): Promise<void> {
    const { kafka } = this.ports;
    const topic = changelogName(this.stored);
    const ends = await this.forEachPartition((partition) => kafka.offsets({ topic, partition }));
    if (!(await this.copyUpTo(ends.map(({ stableOffset }) => stableOffset)))) return;
    await this.commit({ phase: 'pausing' }, { next: this.stored.plan });
  }

  private async halt(): Promise<void> {
    const { kafka } = this.ports;
    const inputs = await fenceRouteTasks(kafka, this.stored.plan);
    const definition = { ...bareDefinition(this.stored), revision: this.stored.revision + 1 };
    const message = { kind: 'revision', deployment: { ...definition, inputs }, halts: true } as const;
    await this.commit({ phase: 'halting' }, definition, toAggregates(definition, message));
  }

  private async copyRest(): Promise<void> {
    const { kafka } = this.ports;
    const topic = changelogName(this.stored);
    const ends = await this.forEachPartition((partition) => lastCheckpoint<Checkpoint>(kafka, { topic, partition }));
    if (!(await this.copyUpTo(ends.map(({ endOffset }) => endOffset)))) return;
    // A halted task commits no more, so its checkpoint is the true end, whichever broker has served it.
    const halted = ends.flatMap(({ checkpoint }) =>
      checkpoint?.task.revision === this.stored.revision ? checkpoint : [],
    );
    if (halted.length === ends.length) await this.resume(halted);
  }

  private async resume(halted: readonly StoredCheckpoint<Checkpoint>[]): Promise<void> {
    const { kafka } = this.ports;
    const { plan, repartitioned: earlier, repartitioning } = this.stored;
    const { partitions, generation } = repartitioning;
    const { shuffle, summary } = topicsOf(this.stored);
    const widest = Math.max(partitions, halted.length, earlier?.summaryEnds.length ?? 0);
    const summaryEnds = (await this.endOffsets(summary.topic, widest)).map((nextOffset, partition) => ({
      nextOffset,
      sequence: (halted.at(partition)?.task.memory ?? earlier?.summaryEnds.at(partition))?.sequence ?? 0,
    }));
    const revision = this.stored.revision + 1;
    const firstPartitions = earlier?.firstPartitions ?? halted.length;
    const definition = {
      ...this.stored,
      plan: { ...plan, partitions },
      next: undefined,
      partitions,
      revision,
      repartitioned: { generation, revision, firstPartitions, summaryEnds },
      repartitioning: { ...repartitioning, phase: 'cleaning' },
    } as const;

    const checkpoints = dealCheckpoints(halted, await this.endOffsets(shuffle.topic, partitions), summaryEnds);
    const topic = changelogName(definition);
    await this.writer.commit([
      ...checkpoints.map((checkpoint, partition) => ({
        topic,
        partition,
        records: firstCheckpointRecords(checkpoint),
      })),
      ...revisionWrites(definition, await inputPartitions(kafka, plan.input.topics)),
    ]);
    this.stored = definition;
  }

  private async clean(): Promise<void> {
    const { kafka, onWarning } = this.ports;
    for (const topic of changelogNames(this.stored, generationOf(this.stored) - 1)) {
      if ((await kafka.describeTopic(topic, 'confirmed')) === undefined) continue;
      await kafka.deleteTopics([topic]).catch((error: unknown) => {
        if (!(error instanceof OperatorError)) throw error;
        onWarning(`${topic} is needed no more, and \`forget\` does not reach it. Delete it by hand. ${error.message}`);
      });
    }
    await this.writer.commit([definitionWrite({ ...this.stored, repartitioning: undefined })]);
  }

  /** Resolves with false if it was stopped first. */
  private async copyUpTo(endOffsets: readonly number[]): Promise<boolean> {
    const { kafka, clock, signal } = this.ports;
    const copy = new ChangelogCopy(kafka, this.stored, this.stored.repartitioning);
    try {
      while (!signal?.aborted) {
        const { phase, nextOffsets: fromOffsets } = this.stored.repartitioning;
        this.ports.onProgress?.({ phase, copiedOffsets: sum(fromOffsets), totalOffsets: sum(endOffsets) });
        if (endOffsets.every((endOffset, partition) => fromOffsets[partition] >= endOffset)) return true;
        const startedAtMs = clock.nowMs();
        const { writes, nextOffsets } = await copy.take(fromOffsets, endOffsets, this.stepBytes);
        await this.commit({ nextOffsets }, {}, writes);
        const factor = Math.min(4, STEP_MS / Math.max(1, clock.nowMs() - startedAtMs));
        this.stepBytes = Math.min(MAX_STEP_BYTES, Math.max(MIN_STEP_BYTES, this.stepBytes * factor));
      }
      return false;
    } finally {
      await copy.close();
    }
  }

  private async commit(
    step: Partial<Repartitioning>,
    changes: Partial<StoredDefinition> = {},
    writes: readonly Write[] = [],
  ): Promise<void> {
    const stored = { ...this.stored, ...changes, repartitioning: { ...this.stored.repartitioning, ...step } };
    await this.writer.commit([definitionWrite(stored), ...writes]);
    this.stored = stored;
  }

  private async endOffsets(topic: string, partitions: number): Promise<number[]> {
    const { kafka } = this.ports;
    await kafka.describeTopic(topic, 'confirmed');
    return this.forEachPartition(
      async (partition) => (await kafka.offsets({ topic, partition })).endOffset,
      partitions,
    );
  }

  private forEachPartition<T>(ask: (partition: number) => Promise<T>, count = this.stored.partitions): Promise<T[]> {
    return Promise.all(Array.from({ length: count }, (_, partition) => ask(partition)));
  }
}

function sum(offsets: readonly number[]): number {
  return offsets.reduce((total, offset) => total + offset, 0);
}
