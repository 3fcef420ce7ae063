import {
  type Fetched,
  OffsetOutOfRangeError,
  type OutgoingRecord,
  type Reader,
  recordsOf,
  type Write,
  type Writer,
} from '@windrow/log';
import type { Plan } from '@windrow/pipeline';
import { restore, type Store, TaskState } from '@windrow/state';
import { internalTopics, type InternalTopics, type Progress, summaryJson } from '@windrow/topics';
import { Chore } from '../chore';
import { fetchUnlessStopped } from '../fetch-unless-stopped';
import { expectInstance, lostRecords, missingRange } from '../refusals';
import { type Deployment, positionOver, type Task, type TaskContext, transactionalId } from '../task';
import { Aggregator, type Memory } from './aggregator';
import { eraseVisitors } from './erase-visitors';

const FETCH_BYTES = 4 << 20;
const TRIM_EVERY_MS = 10_000;
const LARGE_COMMIT_ENTRIES = 50_000;
/**
 * Flushes are this much rarer in a backlog, where a row that is written now would be written again within moments, and
 * in a lull, where there is only the time to tell.
 */
const SLOW_FLUSH_FACTOR = 6;
/** And later still the more there is to flush, which keeps flushing to about a tenth of a backlog's work. */
const BACKLOG_MS_PER_ENTRY = 0.5;

/** The last record of each commit in the changelog. */
interface Checkpoint {
  readonly instance: string;
  readonly sequence: number;
  /** In the shuffle. */
  readonly nextOffset: number;
  /** As of that offset, which may be some revisions behind the pipeline's own. */
  readonly plan: Plan;
  readonly revision: number;
  readonly memory: Memory;
}

/** Stage two. Turns one partition of the shuffle into state, and into row changes in the summary topic. */
export class AggregateTask implements Task {
  position: number;
  private readonly topics: InternalTopics;
  private state: TaskState<Checkpoint>;
  private aggregator: Aggregator;
  private readonly reader: Reader;
  private readonly trimming: Chore;
  private sequence: number;
  private nextOffset: number;
  private committedOffset: number;
  private committedAtMs: number;
  private hasConsumed = false;
  private isShuffleBehind = false;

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
    this.aggregator = new Aggregator(
      { ...deployment, plan: checkpoint?.plan ?? deployment.plan, revision: checkpoint?.revision ?? 0 },
      this.state,
      checkpoint?.memory,
    );
    this.position = positionOver(this.aggregator.watermark.current);
    this.sequence = checkpoint?.sequence ?? 0;
    this.nextOffset = this.committedOffset = checkpoint?.nextOffset ?? 0;
    this.committedAtMs = clock.nowMs();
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
    const { sequence, nextOffset } = this;
    const fetched = await this.fetch(Math.max(0, Math.min(waitMs, this.commitDueMs() - clock.nowMs())));
    if (fetched === undefined) return false;
    for (const batch of fetched.batches) {
      for (const { offset, value } of recordsOf(batch)) {
        const revision = this.aggregator.consume(value as Buffer, clock.nowMs());
        if (revision !== undefined) await this.adopt(revision);
        this.nextOffset = offset + 1;
        this.hasConsumed = true;
        if (this.state.isFull || this.aggregator.pendingRejects >= limits.rowsPerWrite) await this.commitAll();
      }
    }
    this.nextOffset = fetched.nextOffset;
    this.isShuffleBehind = fetched.nextOffset < fetched.stableOffset;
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
    const { watermark, isDrainDue, dueForgets, isHoldingRows, hasNews, plan } = this.aggregator;
    if (isDrainDue || dueForgets.length > 0 || (isHoldingRows && watermark.isAllIdle)) return 0;
    if (!this.hasConsumed) return this.state.firedThroughMs < watermark.timeMs ? 0 : Infinity;
    const slowDueMs = this.committedAtMs + SLOW_FLUSH_FACTOR * plan.flushEveryMs;
    if (this.isShuffleBehind || watermark.isAnyBehind)
      return slowDueMs + BACKLOG_MS_PER_ENTRY * this.state.changedEntries;
    return hasNews ? this.committedAtMs + plan.flushEveryMs : slowDueMs;
  }

  /** Writes every row under the old plan, and goes on under the new one with the same store. */
  private async adopt({ inputs, ...definition }: Deployment): Promise<void> {
    if (definition.revision > 1) await this.commitAll(true);
    const memory = definition.revision > 1 ? this.aggregator.memory : undefined;
    this.state = new TaskState(this.store, this.context.limits.cacheBytes);
    this.aggregator = new Aggregator({ ...definition, inputs }, this.state, memory);
    this.aggregator.tell({ op: 'define', definition });
    this.aggregator.hasNews = true;
  }

  private async forget(): Promise<void> {
    const { aggregator, state } = this;
    const requests = aggregator.dueForgets;
    await this.commit(false);
    const visitors = requests.map(({ visitor }) => visitor);
    await eraseVisitors(visitors, aggregator.keepers, state, () => this.commit(false));
    aggregator.forgot(requests);
    await this.commit(false);
    state.evictAll();
  }

  /** Commits, and goes on committing a cache's worth at a time while the store has rows to write or to expire. */
  private async commitAll(release = this.aggregator.isDrainDue || this.aggregator.watermark.isAllIdle): Promise<void> {
    const { aggregator, state } = this;
    if (aggregator.dueForgets.length > 0) await this.forget();
    if (release && aggregator.isHoldingRows) {
      await this.commit(true);
      for (const { holding } of aggregator.tables) {
        if (holding === undefined) continue;
        for await (const [key, value] of holding.stored()) {
          if (value.byte() === 1) holding.touch(holding.slotOf(key));
          if (state.isFull) await this.commit(true);
        }
      }
      aggregator.isHoldingRows = false;
    }
    do await this.commit(release);
    while (state.firedThroughMs < aggregator.watermark.timeMs && !this.context.signal.aborted);
  }

  private async commit(release: boolean): Promise<void> {
    const { state, context } = this;
    await state.fireTimers(this.aggregator.watermark.timeMs);
    // A commit is held in memory until Kafka has all of it, and a thread gains nothing by working on two large ones.
    if (context.inTurn && state.changedEntries >= LARGE_COMMIT_ENTRIES) await context.inTurn(() => this.save(release));
    else await this.save(release);
  }

  private async save(release: boolean): Promise<void> {
    const { state, nextOffset } = this;
    const { deployment, clock } = this.context;
    const startedAtMs = clock.nowMs();

    // Kafka goes first. A store that lags catches up by replay; one that led would count events twice.
    const offsets = await this.writer.commit(this.transaction(release));
    await state.apply({
      instance: deployment.instance,
      nextOffset: offsets[offsets.length - 1],
      syncedAtMs: startedAtMs,
    });

    this.position = positionOver(this.aggregator.watermark.current);
    this.committedOffset = nextOffset;
    this.committedAtMs = startedAtMs;
    this.hasConsumed = false;
    await this.trimming.doIfDue();
  }

  /** A commit's writes, made as Kafka takes them: rejects, row changes, then the state that those leave behind. */
  private *transaction(release: boolean): Iterable<Write> {
    const { aggregator, topics, partition, nextOffset } = this;
    const { instance } = this.context.deployment;
    const summaryWrite = (changes: OutgoingRecord[], progress?: Progress): Write => {
      const commit = summaryJson({ op: 'commit', instance, sequence: ++this.sequence, progress });
      return { topic: topics.summary.topic, partition, records: [...changes, { value: commit }] };
    };

    const refused = aggregator.ledger.refusedEvents.splice(0);
    if (refused.length > 0) yield { topic: topics.rejects.topic, partition: 0, records: refused };
    for (const { changes, isLast } of aggregator.settle(release, this.context.limits.rowsPerWrite)) {
      yield summaryWrite(changes, isLast ? aggregator.progress : undefined);
    }
    const { plan, revision, memory } = aggregator;
    const checkpoint = { instance, sequence: this.sequence, nextOffset, plan, revision, memory };
    for (const records of this.state.collect(checkpoint)) yield { topic: topics.changelog.topic, partition, records };
  }

  private async fetch(waitMs: number): Promise<Fetched | undefined> {
    try {
      return await fetchUnlessStopped(this.context.signal, this.reader, this.nextOffset, {
        waitMs,
        maxBytes: FETCH_BYTES,
      });
    } catch (error) {
      if (!(error instanceof OffsetOutOfRangeError)) throw error;
      // A zombie gets here too, when the new owner has trimmed the shuffle. A commit tells the two apart: it is fenced.
      await this.commit(false);
      throw lostRecords(missingRange(error));
    }
  }
}
