import {
  type Fetched,
  type LogRecord,
  OffsetOutOfRangeError,
  type Reader,
  type RecordBatch,
  recordsOf,
  type Writer,
} from '@windrow/log';
import { MAX_CHANGED_ENTRIES, restore, type Store, TaskState } from '@windrow/state';
import { internalTopics, type InternalTopics } from '@windrow/topics';
import { Chore } from '../chore';
import { CommitPace } from '../commit-pace';
import { fetchUnlessStopped } from '../fetch-unless-stopped';
import { expectInstance, lostRecords, missingRange } from '../refusals';
import type { Revision } from '../shuffle';
import { positionOver, type Task, type TaskContext, transactionalId } from '../task';
import { readWriteRules, type WriteRules } from '../write-rules';
import { Aggregator } from './aggregator';
import { commitDueMs } from './commit-schedule';
import { type Checkpoint, commitWrites } from './commit-writes';
import { eraseVisitors } from './erase-visitors';
import { narrow, passesOf, type Sweep, sweepNotice } from './sweep';
import type { CommitTerms } from './table';

const FETCH_BYTES = 4 << 20;
const TRIM_EVERY_MS = 10_000;
const LARGE_COMMIT_ENTRIES = 50_000;
/** However slow Kafka is. Below this, a commit would be mostly its checkpoint. */
const MIN_COMMIT_ENTRIES = 64;

/** Stage two. Turns one partition of the shuffle into state, and into row changes in the summary topic. */
export class AggregateTask implements Task {
  position: number;
  private readonly topics: InternalTopics;
  private state!: TaskState<Checkpoint>;
  private aggregator!: Aggregator;
  private readonly reader: Reader;
  private readonly trimming: Chore;
  private readonly pace: CommitPace;
  private nextOffset = 0;
  /** As of the last commit, nothing before this will be read again. */
  private neededOffset = 0;
  private committedAtMs: number;
  private hasConsumed = false;
  private isShuffleBehind = false;

  private constructor(
    private readonly partition: number,
    private readonly context: TaskContext,
    private readonly writer: Writer,
    private readonly store: Store,
    private readonly rules: WriteRules,
  ) {
    const { deployment, log, clock } = context;
    this.topics = internalTopics(deployment.plan.name, deployment.partitions);
    this.pace = context.pace ?? new CommitPace();
    this.recall();
    this.position = positionOver(this.aggregator.watermark.current);
    this.committedAtMs = clock.nowMs();
    const shuffle = { topic: this.topics.shuffle.topic, partition };
    this.reader = log.reader(shuffle);
    this.trimming = new Chore('trimming', context, TRIM_EVERY_MS, () => log.trim(shuffle, this.neededOffset));
  }

  static async open(partition: number, context: TaskContext): Promise<AggregateTask> {
    const { log, clock, signal, deployment, pace, onRestore } = context;
    const { plan, partitions, instance } = deployment;
    // Fence first. Until then the last owner could still add to the changelog, behind the end that is restored to.
    const writer = await log.fence(
      transactionalId(plan, { stage: 'aggregate', partition }),
      pace?.transactionTimeoutMs,
    );
    const store = await context.openStore(partition);
    try {
      const changelog = { topic: internalTopics(plan.name, partitions).changelog.topic, partition };
      await restore({ store, log, clock, changelog, instance, signal, onProgress: onRestore });
      return new AggregateTask(partition, context, writer, store, await readWriteRules(log, deployment));
    } catch (error) {
      await store.close();
      throw error;
    }
  }

  async step(waitMs: number): Promise<boolean> {
    const { clock } = this.context;
    const [{ sequence }, { nextOffset }] = [this.aggregator, this];
    const fetched = await this.fetch(Math.max(0, Math.min(waitMs, this.commitDueMs() - clock.nowMs())));
    if (fetched === undefined) return false;
    if ((await this.takeIn(fetched)) === 'turned') return true;
    this.isShuffleBehind = fetched.nextOffset < fetched.stableOffset;
    if (clock.nowMs() >= this.commitDueMs()) await this.commitAll();
    return this.aggregator.sequence !== sequence || this.nextOffset !== nextOffset;
  }

  async flush(): Promise<void> {
    if (this.hasConsumed || this.commitDueMs() < Infinity) await this.commitAll();
    await this.trimming.finish();
  }

  async close(): Promise<void> {
    await Promise.all([this.reader.close(), this.store.close()]);
  }

  /** It stops short if a pass of a sweep begins or ends, since reading then goes on from elsewhere. */
  private async takeIn({ batches, nextOffset, stableOffset }: Fetched): Promise<'taken' | 'turned'> {
    const { clock, limits } = this.context;
    const { sweep } = this.aggregator;
    const hasTurned = (): boolean => this.aggregator.sweep !== sweep;
    const untilOffset = sweep?.untilOffset ?? Infinity;
    for (const { offset, value } of recordsBefore(untilOffset, batches)) {
      const revision = this.aggregator.consume(value as Buffer, clock.nowMs());
      if (revision !== undefined) await this.adopt(revision);
      if (hasTurned()) return 'turned';
      this.nextOffset = offset + 1;
      this.hasConsumed = true;
      if (this.state.isFull) await this.makeRoom(stableOffset);
      else if (this.aggregator.pendingRejects >= limits.rowsPerWrite) await this.commitAll();
      if (hasTurned()) return 'turned';
    }
    this.nextOffset = Math.min(nextOffset, untilOffset);
    return 'taken';
  }

  /** Drops all that was not committed. */
  private recall(): void {
    const { deployment } = this.context;
    this.state = this.openState();
    const { checkpoint } = this.state;
    if (checkpoint) expectInstance(this.topics.changelog.topic, checkpoint.instance, deployment.instance);
    this.aggregator = new Aggregator(
      { ...deployment, plan: checkpoint?.plan ?? deployment.plan, revision: checkpoint?.revision ?? 0 },
      this.state,
      checkpoint?.memory,
      this.rules,
    );
    this.nextOffset = checkpoint?.nextOffset ?? 0;
    this.neededOffset = this.aggregator.sweep?.fromOffset ?? this.nextOffset;
    this.hasConsumed = false;
  }

  private openState(): TaskState<Checkpoint> {
    const { format, maxBatchBytes } = this.rules;
    const { cacheBytes } = this.context.limits;
    const state = new TaskState<Checkpoint>(this.store, cacheBytes, { format, maxBatchBytes: maxBatchBytes.changelog });
    state.maxChangedEntries = this.maxCommitEntries;
    return state;
  }

  private get maxCommitEntries(): number {
    return Math.min(MAX_CHANGED_ENTRIES, Math.max(MIN_COMMIT_ENTRIES, this.pace.maxSize));
  }

  /** Whether a commit is due only because Kafka has been slow to take larger ones. */
  private get isPaced(): boolean {
    return this.maxCommitEntries < MAX_CHANGED_ENTRIES && this.state.changedEntries >= this.maxCommitEntries;
  }

  private commitDueMs(): number {
    const { aggregator, state, committedAtMs, hasConsumed, isShuffleBehind } = this;
    const { sweep } = aggregator;
    if (sweep !== undefined && this.nextOffset >= sweep.untilOffset) return 0;
    if (aggregator.isRereading) return Infinity;
    const phase = this.context.spreadsFlushes ? this.partition / this.context.deployment.partitions : 0;
    return commitDueMs(aggregator, state, { phase, committedAtMs, hasConsumed, isShuffleBehind });
  }

  /** The cache is full. Commits, or else starts over with fewer visitors. */
  private async makeRoom(stableOffset: number): Promise<void> {
    const { sweep, isRereading, intake, watermark, keepers } = this.aggregator;
    // A sweep makes commits no smaller, so it is no help when Kafka is what sets their size.
    if (isRereading || this.isPaced) return this.commitAll();
    const { neededOffset: fromOffset, nextOffset } = this;
    const narrowed = narrow(sweep, {
      fromOffset,
      nextOffset,
      events: intake.events,
      backlogRatio: Math.max(
        (stableOffset - nextOffset) / (nextOffset - fromOffset),
        intake.offsets > 0 ? watermark.lagOffsets / intake.offsets : 0,
      ),
      watermarkMs: watermark.timeMs,
      keepers,
    });
    if (narrowed === undefined) return this.commitAll();
    this.recall();
    this.aggregator.sweep = { ...narrowed, watermarkMs: this.aggregator.watermark.timeMs };
    // Or the time that was lost would bring the flush forward, and cut the stretch short.
    this.committedAtMs = this.context.clock.nowMs();
  }

  /** Writes every row under the old plan, and goes on under the new one with the same store. */
  private async adopt({ inputs, ...definition }: Revision['deployment']): Promise<void> {
    const { sweep } = this.aggregator;
    // A sweep has one plan. A revision ends its stretch, and is read again afterwards; or else it opens the stretch.
    if (sweep !== undefined && this.hasConsumed) return this.commitAll();
    this.aggregator.sweep = undefined;
    if (definition.revision > 1) await this.commitAll(true);
    const memory = definition.revision > 1 ? this.aggregator.memory : undefined;
    this.state = this.openState();
    this.aggregator = new Aggregator({ ...definition, inputs }, this.state, memory, this.rules);
    this.aggregator.tell({ op: 'define', definition });
    this.aggregator.hasNews = true;
    this.aggregator.sweep = sweep;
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
    if (aggregator.sweep !== undefined) await this.commitPass(aggregator.sweep, release);
    if (aggregator.sweep !== undefined) return;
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

  /** Commits what a pass has so far, and turns to the next if it is through. The last leaves an ordinary commit to do. */
  private async commitPass(sweep: Sweep, release: boolean): Promise<void> {
    const { aggregator } = this;
    const untilOffset = sweep.pass === 0 ? this.nextOffset : sweep.untilOffset;
    if (this.nextOffset < untilOffset) return this.commit(false, sweep.watermarkMs);
    if (sweep.pass + 1 === passesOf(sweep)) {
      aggregator.sweep = undefined;
      for (const { state } of aggregator.keepers) state.takeBack();
      return;
    }
    if (sweep.pass === 0) this.context.onWarning(sweepNotice(this.partition, sweep));
    aggregator.sweep = { ...sweep, untilOffset, pass: sweep.pass + 1 };
    this.nextOffset = sweep.fromOffset;
    await this.commit(release);
    for (const { state, visitorIn } of aggregator.keepers) if (visitorIn !== 'nowhere') state.setAside();
  }

  private async commit(release: boolean, watermarkMs = this.aggregator.watermark.timeMs): Promise<void> {
    const { state, context } = this;
    if (this.aggregator.sweep === undefined) await state.fireTimers(watermarkMs);
    const save = (): Promise<void> => this.save({ release, watermarkMs });
    // A commit is held in memory until Kafka has all of it, and a thread gains nothing by working on two large ones.
    if (context.inTurn && state.changedEntries >= LARGE_COMMIT_ENTRIES) await context.inTurn(save);
    else await save();
  }

  private async save(terms: CommitTerms): Promise<void> {
    const { aggregator, state, topics, partition, nextOffset } = this;
    const { deployment, clock, limits } = this.context;
    const { instance } = deployment;
    const writes = commitWrites(aggregator, state, {
      ...terms,
      rowsPerWrite: limits.rowsPerWrite,
      topics,
      partition,
      instance,
      nextOffset,
    });
    const startedAtMs = clock.nowMs();

    // Kafka goes first. A store that lags catches up by replay; one that led would count events twice.
    const offsets = await this.pace.measure(clock, state.changedEntries, () => this.writer.commit(writes));
    state.maxChangedEntries = this.maxCommitEntries;
    await state.apply({ instance, nextOffset: offsets[offsets.length - 1], syncedAtMs: startedAtMs });

    const { sweep, watermark } = aggregator;
    if (sweep === undefined) this.position = positionOver(watermark.current);
    this.neededOffset = sweep?.fromOffset ?? nextOffset;
    this.committedAtMs = startedAtMs;
    this.hasConsumed = false;
    this.trimming.startIfDue();
  }

  private async fetch(waitMs: number): Promise<Fetched | undefined> {
    try {
      return await fetchUnlessStopped(this.context.signal, this.reader, this.nextOffset, {
        waitMs,
        maxBytes: FETCH_BYTES,
        reuseMemory: true,
      });
    } catch (error) {
      if (!(error instanceof OffsetOutOfRangeError)) throw error;
      // A zombie gets here too, when the new owner has trimmed the shuffle. A commit tells the two apart: it is fenced.
      await this.commitAll(false);
      throw lostRecords(missingRange(error));
    }
  }
}

function* recordsBefore(offset: number, batches: Iterable<RecordBatch>): Iterable<LogRecord> {
  for (const batch of batches) {
    for (const record of recordsOf(batch)) {
      if (record.offset >= offset) return;
      yield record;
    }
  }
}
