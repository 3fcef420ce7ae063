import { type Fetched, OffsetOutOfRangeError, type Reader, recordsOf, type Writer } from '@windrow/log';
import { restore, type Store, TaskState } from '@windrow/state';
import { internalTopics, type InternalTopics, summaryJson } from '@windrow/topics';
import { Chore } from '../chore';
import { expectInstance, lostRecords, missingRange } from '../refusals';
import { type Task, type TaskContext, transactionalId } from '../task';
import { Aggregator, type Memory } from './aggregator';

const FETCH_BYTES = 4 << 20;
const TRIM_EVERY_MS = 10_000;

/** The last record of each commit in the changelog. */
interface Checkpoint {
  readonly instance: string;
  readonly sequence: number;
  /** In the shuffle. */
  readonly nextOffset: number;
  readonly memory: Memory;
}

/** Stage two. Turns one partition of the shuffle into state, and into row changes in the summary topic. */
export class AggregateTask implements Task {
  private readonly topics: InternalTopics;
  private readonly state: TaskState<Checkpoint>;
  private readonly aggregator: Aggregator;
  private readonly reader: Reader;
  private readonly trimming: Chore;
  private sequence: number;
  private nextOffset: number;
  private committedOffset: number;
  private flushDueMs: number;
  private hasConsumed = false;

  private constructor(
    private readonly partition: number,
    private readonly context: TaskContext,
    private readonly writer: Writer,
    private readonly store: Store,
  ) {
    const { deployment, log, clock, limits } = context;
    this.topics = internalTopics(deployment.plan.name, deployment.partitions);
    this.state = new TaskState(store, limits.cacheBytes);
    const { checkpoint } = this.state;
    if (checkpoint) expectInstance(this.topics.changelog.topic, checkpoint.instance, deployment.instance);
    this.aggregator = new Aggregator(deployment, this.state, checkpoint?.memory);
    this.sequence = checkpoint?.sequence ?? 0;
    this.nextOffset = this.committedOffset = checkpoint?.nextOffset ?? 0;
    this.flushDueMs = clock.nowMs() + deployment.plan.flushEveryMs;
    const shuffle = { topic: this.topics.shuffle.topic, partition };
    this.reader = log.reader(shuffle);
    this.trimming = new Chore(context, TRIM_EVERY_MS, () => log.trim(shuffle, this.committedOffset));
  }

  static async open(partition: number, context: TaskContext): Promise<AggregateTask> {
    const { log, clock, signal, deployment, onRestore } = context;
    const { plan, partitions, instance } = deployment;
    // Fence first. Until then the last owner could still add to the changelog, behind the end that is restored to.
    const writer = await log.fence(transactionalId(plan, { stage: 'aggregate', partition }));
    const store = await context.openStore(partition);
    try {
      const changelog = { topic: internalTopics(plan.name, partitions).changelog.topic, partition };
      await restore({ store, log, clock, changelog, instance, signal, onProgress: onRestore });
      return new AggregateTask(partition, context, writer, store);
    } catch (error) {
      await store.close();
      throw error;
    }
  }

  async step(waitMs: number): Promise<boolean> {
    const { clock, limits } = this.context;
    const { aggregator, state } = this;
    const { sequence, nextOffset } = this;
    const fetched = await this.fetch(Math.max(0, Math.min(waitMs, this.commitDueMs() - clock.nowMs())));
    for (const batch of fetched.batches) {
      for (const { offset, value } of recordsOf(batch)) {
        aggregator.consume(value as Buffer, clock.nowMs());
        this.nextOffset = offset + 1;
        this.hasConsumed = true;
        if (aggregator.pendingChanges >= limits.changesPerCommit || state.isCacheFull) await this.commit(false);
      }
    }
    this.nextOffset = fetched.nextOffset;
    if (clock.nowMs() >= this.commitDueMs()) await this.commitAll();
    return this.sequence !== sequence || this.nextOffset !== nextOffset;
  }

  async flush(): Promise<void> {
    if (this.commitDueMs() < Infinity) await this.commitAll();
    await this.trimming.doNow();
  }

  async close(): Promise<void> {
    await Promise.all([this.reader.close(), this.store.close()]);
  }

  private commitDueMs(): number {
    const { watermark, isDrainDue, isHoldingRows } = this.aggregator;
    const isExpiryUnfinished = !this.hasConsumed && this.state.firedThroughMs < watermark.timeMs;
    if (isDrainDue || (isHoldingRows && watermark.isAllIdle) || isExpiryUnfinished) return 0;
    return this.hasConsumed ? this.flushDueMs : Infinity;
  }

  /** Commits. If the input is idle or drained, it goes on until every row that `write: final` held back is written. */
  private async commitAll(): Promise<void> {
    const { aggregator } = this;
    const release = aggregator.isDrainDue || aggregator.watermark.isAllIdle;
    if (release && aggregator.isHoldingRows) {
      await this.commit(true);
      for (const { table, key } of aggregator.tables) {
        if (key.table.write === 'updates') continue;
        for await (const held of table.state.storedKeys((entry) => table.isUnwritten(entry))) {
          table.state.touch(held);
          if (aggregator.pendingChanges >= this.context.limits.changesPerCommit) await this.commit(true);
        }
      }
      aggregator.isHoldingRows = false;
    }
    await this.commit(release);
  }

  private async commit(release: boolean): Promise<void> {
    const { aggregator, state, topics, partition, nextOffset } = this;
    const { deployment, clock, limits } = this.context;
    const { instance } = deployment;
    const startedAtMs = clock.nowMs();

    await state.fireTimers(aggregator.watermark.timeMs, limits.changesPerCommit);
    const { summary, rejects } = aggregator.settle(release);
    const sequence = ++this.sequence;
    summary.push({ value: summaryJson({ op: 'commit', instance, sequence, progress: aggregator.progress }) });
    const changes = state.collect({ instance, sequence, nextOffset, memory: aggregator.memory });

    // Kafka goes first. A store that lags catches up by replay; one that led would count events twice.
    const [changelogOffset] = await this.writer.commit([
      { topic: topics.changelog.topic, partition, records: changes },
      { topic: topics.summary.topic, partition, records: summary },
      ...(rejects.length > 0 ? [{ topic: topics.rejects.topic, partition: 0, records: rejects }] : []),
    ]);
    await state.apply(changes, { instance, nextOffset: changelogOffset, syncedAtMs: startedAtMs });

    this.committedOffset = nextOffset;
    this.flushDueMs = startedAtMs + deployment.plan.flushEveryMs;
    this.hasConsumed = false;
    await this.trimming.doIfDue();
  }

  private async fetch(waitMs: number): Promise<Fetched> {
    try {
      return await this.reader.fetch(this.nextOffset, { waitMs, maxBytes: FETCH_BYTES });
    } catch (error) {
      if (!(error instanceof OffsetOutOfRangeError)) throw error;
      // A zombie gets here too, when the new owner has trimmed the shuffle. A commit tells the two apart: it is fenced.
      await this.commit(false);
      throw lostRecords(missingRange(error));
    }
  }
}
