// An aggregate task reads the shuffle record by record, and commits. It is in one of three phases, which `Sweeper` checks:
//
//            the cache fills in a backlog:              commit                  the last pass
//            roll back, and read fewer visitors                                 reaches its end
//     none ─────────────────────────────────────► first-pass ──────► later-pass ──────────────► none
//                                                  ↺ fills again      ↺ commit, or next pass
//
//   phase        takes in                          a commit
//   none         everything                        fires timers, serves drains and forgets, and reports progress
//   first-pass   everything, of some visitors      ends the stretch, and goes back to its start for the second pass
//   later-pass   only events, of other visitors    only flushes, by the watermark at which the stretch began
//
// Outside a sweep, `commitAll` makes as many Kafka transactions as it needs to keep within the cache, in this order:
//
//   1. For forgets that are due: commit, erase the visitors' state, and commit again.
//   2. For a drain that is due, or an idle input: emit the rows that `write: final` has suppressed.
//   3. Commit until every timer up to the watermark has fired.
//
// A revision does all three under the old plan, and then goes on with the same store under the new one. One that halts
// the task ends in a last commit, from which the state is dealt out to another number of partitions.
// After any failure the task is thrown away and opened again from the last checkpoint, so nothing is ever undone here.
import assert from 'node:assert';
import { isDeepStrictEqual } from 'node:util';
import {
  type Fetched,
  type LogRecord,
  OffsetOutOfRangeError,
  type RecordBatch,
  recordsOf,
  type Writer,
} from '@windrow/log';
import { type CommitTerms, type Emission, expectInstance } from '@windrow/plan';
import { MAX_CHANGED_ENTRIES, restore, type Store, TaskState } from '@windrow/state';
import type { InternalTopics } from '@windrow/topics';
import { Chore } from '../chore';
import { CommitPace } from '../commit-pace';
import { expectCode } from '../expect-code';
import { lostRecords, missingRange } from '../fatal-errors';
import { keepsRounds, ROUND_GATHER_MS } from '../rounds';
import type { Revision } from '../shuffle';
import { positionOver, type Task, type TaskContext, transactionalId } from '../task';
import { TaskReader } from '../task-reader';
import { changelogOf, topicsOf } from '../topics-of';
import { readWriteRules, type WriteRules } from '../write-rules';
import { Aggregator, type Snapshot } from './aggregator';
import { commitDueMs } from './commit-schedule';
import { type Checkpoint, commitWrites } from './commit-writes';
import { leaveCut } from './rebuilt-state';
import { emitSuppressedRows, forgetVisitors } from './serve-requests';
import { type Sweep, Sweeper, sweepNotice } from './sweep';

const FETCH_BYTES = 4 << 20;
const TRIM_EVERY_MS = 10_000;
const LARGE_COMMIT_ENTRIES = 50_000;
/** Commits never shrink below this, however slow Kafka is: they would be mostly their checkpoint. */
const MIN_COMMIT_ENTRIES = 64;

/** Stage two. Turns one partition of the shuffle into state, and into row changes in the summary topic. */
export class AggregateTask implements Task {
  position: number;
  private readonly topics: InternalTopics;
  private state: TaskState<Checkpoint>;
  private aggregator!: Aggregator;
  private readonly sweeper: Sweeper;
  private readonly reader: TaskReader;
  private readonly trimming: Chore;
  private readonly pace: CommitPace;
  private nextOffset = 0;
  /** The shuffle may be trimmed up to this offset: nothing before it will be read again. */
  private neededOffset = 0;
  private committedWatermarkMs = 0;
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
    this.topics = topicsOf(deployment);
    this.pace = context.pace ?? new CommitPace();
    this.state = this.openState();
    this.sweeper = new Sweeper(this.state.checkpoint?.memory.sweep);
    this.resumeFromCheckpoint();
    this.position = positionOver(this.aggregator.watermark.current);
    // The last owner may have missed its turn, so a task that goes on from a checkpoint flushes once it has caught up.
    const mayBeOverdue = context.spreadsFlushes && this.state.checkpoint !== undefined;
    this.committedAtMs = clock.nowMs() - (mayBeOverdue ? deployment.plan.flushEveryMs : 0);
    const shuffle = { topic: this.topics.shuffle.topic, partition };
    this.reader = new TaskReader(context, shuffle, FETCH_BYTES, keepsRounds(context) ? ROUND_GATHER_MS : 0);
    this.trimming = new Chore('trimming', context, TRIM_EVERY_MS, () => log.trim(shuffle, this.neededOffset));
  }

  static async open(partition: number, context: TaskContext): Promise<AggregateTask> {
    const { log, clock, signal, deployment, pace, onRestore } = context;
    // Fence first. Until then the last owner could still add to the changelog, behind the end that is restored to.
    const writer = await log.fence(
      transactionalId(deployment.plan, { stage: 'aggregate', partition }),
      pace?.transactionTimeoutMs,
    );
    const store = await context.openStore(partition);
    try {
      await restore({ store, log, clock, ...changelogOf(deployment, partition), signal, onProgress: onRestore });
      return new AggregateTask(partition, context, writer, store, await readWriteRules(log, deployment));
    } catch (error) {
      await store.close();
      throw error;
    }
  }

  async step(waitMs: number): Promise<boolean> {
    const { clock } = this.context;
    const [{ sequence }, { nextOffset }] = [this.aggregator, this];
    const fetched = await this.reader.fetch(nextOffset, {
      waitMs: Math.max(0, Math.min(waitMs, this.commitDueMs() - clock.nowMs())),
    });
    if (fetched === 'stopping') return false;
    if (fetched instanceof OffsetOutOfRangeError) {
      // A zombie also gets here, once the new owner has trimmed the shuffle. Its commit fails as fenced.
      await this.commitAll('as-due');
      throw lostRecords(missingRange(fetched));
    }
    if ((await this.consume(fetched)) === 'pass-changed') return true;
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

  /** Stops early if a sweep's pass begins or ends, since reading then goes on from another offset. */
  private async consume({ batches, nextOffset, stableOffset }: Fetched): Promise<'consumed' | 'pass-changed'> {
    const { clock, limits } = this.context;
    const { current: pass, untilOffset } = this.sweeper;
    for (const { offset, value } of recordsBefore(untilOffset, batches)) {
      const revision = this.aggregator.consume(value as Buffer, clock.nowMs());
      if (revision !== undefined) await this.adopt(revision);
      if (this.sweeper.current !== pass) return 'pass-changed';
      this.nextOffset = offset + 1;
      this.hasConsumed = true;
      if (revision?.halts) await this.commit('as-due');
      else if (this.state.isFull) await this.makeRoom(stableOffset);
      else if (this.aggregator.pendingRejects >= limits.rowsPerWrite) await this.commitAll();
      if (this.sweeper.current !== pass) return 'pass-changed';
    }
    this.nextOffset = Math.min(nextOffset, untilOffset);
    return 'consumed';
  }

  /** `state` must have just been opened. */
  private resumeFromCheckpoint(): void {
    const { deployment } = this.context;
    const { checkpoint } = this.state;
    if (checkpoint) expectInstance(this.topics.changelog.topic, checkpoint.instance, deployment.instance);
    const definition = {
      ...deployment,
      plan: checkpoint?.plan ?? deployment.plan,
      revision: checkpoint?.revision ?? 0,
    };
    this.aggregator = this.aggregatorOf(definition, checkpoint?.memory);
    this.nextOffset = checkpoint?.nextOffset ?? 0;
    this.noteCommitted();
  }

  /** The task may still have to work off revisions that are older than its code, but never one that is newer. */
  private aggregatorOf(definition: Revision['deployment'], snapshot: Snapshot | undefined): Aggregator {
    const { code, deployment } = this.context;
    expectCode(definition.revision > deployment.revision ? definition.plan : deployment.plan, code);
    return new Aggregator(definition, this.state, snapshot, this.sweeper, this.rules, code);
  }

  private noteCommitted(): void {
    this.neededOffset = this.sweeper.current?.fromOffset ?? this.nextOffset;
    this.committedWatermarkMs = this.aggregator.watermark.timeMs;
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
    if (aggregator.isHalted) return Infinity;
    if (this.nextOffset >= this.sweeper.untilOffset) return 0;
    if (this.sweeper.phase === 'later-pass') return Infinity;
    const { context } = this;
    const turn = context.spreadsFlushes ? this.partition / context.deployment.partitions : 0;
    const [phase, nowMs] = [keepsRounds(context) ? ('rounds' as const) : turn, context.clock.nowMs()];
    return commitDueMs(aggregator, state, { phase, nowMs, committedAtMs, hasConsumed, isShuffleBehind });
  }

  /** The cache is full. Commits, or else rolls back and starts over with fewer visitors. */
  private async makeRoom(stableOffset: number): Promise<void> {
    const { intake, watermark, states } = this.aggregator;
    const { neededOffset: fromOffset, nextOffset } = this;
    const backlogRatio = Math.max(
      (stableOffset - nextOffset) / (nextOffset - fromOffset),
      intake.offsets > 0 ? watermark.lagOffsets / intake.offsets : 0,
    );
    const overflow = {
      fromOffset,
      nextOffset,
      events: intake.events,
      isOverBytes: this.state.isCacheFull,
      backlogRatio,
      watermarkMs: watermark.timeMs,
      states,
    };
    // A sweep makes commits no smaller, so it is no help when Kafka is what sets their size.
    if (this.isPaced || !this.sweeper.narrow(overflow, this.committedWatermarkMs)) return this.commitAll();
    this.state = this.openState();
    this.resumeFromCheckpoint();
    // Restart the flush timer. Otherwise the discarded work counts toward it, and ends the first pass early.
    this.committedAtMs = this.context.clock.nowMs();
  }

  /** Emits every row under the old plan, and goes on under the new one with the same store. */
  private async adopt({ deployment: { inputs, ...definition }, halts, swap }: Revision): Promise<void> {
    // A sweep has one plan. So a revision within a first pass ends the stretch, and is read again after the sweep.
    // A halted task has ignored whatever it read, so it has no stretch to end.
    if (this.sweeper.phase !== 'none' && this.hasConsumed && !this.aggregator.isHalted) return this.commitAll();
    if (halts) this.sweeper.callOff();
    const isFirst = definition.revision === 1;
    if (!isFirst && !this.aggregator.isHalted) {
      await this.sweeper.whileAside(async () => {
        await this.commitAll('all');
        await leaveCut({ aggregator: this.aggregator, state: this.state, save: (terms) => this.save(terms) }, swap);
      });
    }
    const snapshot = isFirst ? undefined : this.aggregator.snapshot;
    const { fields: earlier } = this.aggregator.plan;
    this.state = this.openState();
    this.aggregator = this.aggregatorOf({ ...definition, inputs }, snapshot);
    const changed = definition.plan.fields.filter((field) => !earlier.some((it) => isDeepStrictEqual(it, field)));
    this.aggregator.ledger.watchFields(changed.map(({ name }) => name));
    this.aggregator.emit({ op: 'define', definition });
    this.aggregator.isDirty = true;
    this.aggregator.isHalted = halts;
  }

  private get dueEmission(): Emission {
    return this.aggregator.requests.isDrainDue || this.aggregator.watermark.isAllIdle ? 'all' : 'as-due';
  }

  private async commitAll(emission = this.dueEmission): Promise<void> {
    const { aggregator, state } = this;
    // Its successor may be at work already, on another changelog.
    if (aggregator.isHalted) return;
    const { current: sweep } = this.sweeper;
    if (sweep !== undefined && (await this.commitPass(sweep, emission)) !== 'finished') return;
    const commit = (it: Emission): Promise<void> => this.commit(it);
    if (aggregator.requests.dueForgets.length > 0) await forgetVisitors(aggregator, state, commit);
    if (emission === 'all' && aggregator.requests.hasSuppressedRows)
      await emitSuppressedRows(aggregator, state, commit);
    do await this.commit(emission);
    while (state.firedThroughMs < aggregator.watermark.timeMs && !this.context.signal.aborted);
  }

  /** Commits a sweep's pass, except the last one, which is left to an ordinary commit. */
  private async commitPass(sweep: Sweep, emission: Emission): Promise<ReturnType<Sweeper['endPass']>> {
    const { states } = this.aggregator;
    const outcome = this.sweeper.endPass(this.nextOffset);
    if (outcome === 'unfinished') {
      await this.commit('as-due', sweep.watermarkMs);
    } else if (outcome === 'next-pass') {
      if (sweep.pass === 0) this.context.onWarning(sweepNotice(this.partition, sweep));
      this.nextOffset = sweep.fromOffset;
      await this.commit(emission);
      for (const { map, visitorIn } of states) if (visitorIn !== 'nowhere') map.setAside();
    } else {
      for (const { map } of states) map.takeBack();
    }
    return outcome;
  }

  /** Makes one Kafka transaction. */
  private async commit(emission: Emission, watermarkMs = this.aggregator.watermark.timeMs): Promise<void> {
    const { state, context } = this;
    // A timer would close the windows of visitors whose pass is yet to come.
    if (this.sweeper.phase === 'none') await state.fireTimers(watermarkMs);
    const save = (): Promise<void> => this.save({ emission, watermarkMs });
    // A commit is held in memory until Kafka has all of it, and a thread gains nothing by working on two large ones.
    if (context.inTurn && state.changedEntries >= LARGE_COMMIT_ENTRIES) await context.inTurn(save);
    else await save();
  }

  private async save(terms: CommitTerms): Promise<void> {
    const { aggregator, state, topics, partition, nextOffset } = this;
    const { deployment, clock, limits } = this.context;
    const { instance } = deployment;
    assert(nextOffset >= this.neededOffset, 'A checkpoint points before where the shuffle may have been trimmed.');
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
    const stamp = { instance: changelogOf(deployment, partition).instance, syncedAtMs: startedAtMs };
    await state.apply({ ...stamp, nextOffset: offsets[offsets.length - 1] });

    if (this.sweeper.phase === 'none') this.position = positionOver(aggregator.watermark.current);
    this.noteCommitted();
    this.committedAtMs = startedAtMs;
    this.trimming.startIfDue();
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
