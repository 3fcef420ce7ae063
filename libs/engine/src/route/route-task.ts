import {
  batchFrom,
  mayBeSameTopic,
  OffsetOutOfRangeError,
  type Origin,
  type RecordBatch,
  type TopicDescription,
  type TopicPartition,
  type Writer,
} from '@windrow/log';
import { lookupTables } from '@windrow/lookups';
import { CODE, expectInstance } from '@windrow/plan';
import { UnavailableError } from '@windrow/runtime';
import { internalTopics, type InternalTopics } from '@windrow/topics';
import { Chore } from '../chore';
import { CommitPace } from '../commit-pace';
import { readDefinition, type StoredDefinition } from '../control/definition';
import { type Position, positionWrite, readPosition } from '../control/positions';
import { expectCode } from '../expect-code';
import { keepsRounds } from '../rounds';
import { lagGroupId, partitionName, type Task, type TaskContext, transactionalId } from '../task';
import { TaskReader } from '../task-reader';
import { readWriteRules, type WriteRules } from '../write-rules';
import { type LostInput, lostInputError, lostInputOf, outgrownLoss } from './lost-input';
import { Milestones } from './milestones';
import { Outputs } from './outputs';
import { type RouteSchedule, routeSchedule, type Routing } from './route-schedule';
import { Router } from './router';

const FETCH_BYTES = 2 << 20;
const COMMIT_AT_BYTES = 4 << 20;
/** In a wide pipeline, what the records that a task is still packing may take together. It keeps their buffers for good. */
const WIDE_PACKING_BYTES = 480 << 10;
/** Commits never shrink below this, however slow Kafka is: they would be mostly marks. */
const MIN_COMMIT_AT_BYTES = 64 << 10;
const PUBLISH_EVERY_MS = 5000;
/** Unchanged milestones are rewritten too, so that the next owner finds them near the end of the control topic. */
const WRITE_MILESTONES_EVERY_MS = 60_000;
const PAUSE_MS = 200;
/** A timer may fire a moment early by the wall clock. The fetch would then come just before it is due, and again after. */
const TIMER_SLACK_MS = 1;

/** Stage one. Moves one input partition into the shuffle. */
export class RouteTask implements Task {
  private readonly topics: InternalTopics;
  private readonly router: Router;
  private readonly reader: TaskReader;
  private readonly publishing: Chore;
  private readonly pace: CommitPace;
  private readonly schedule: RouteSchedule;
  /** The log that `nextOffset` was read from. A position of format 1 has none until the first fetch. */
  private origin: Origin | undefined;
  private isPastEnd: true | undefined;
  private committedOffset: number | null;
  private committedAtMs = -Infinity;
  private markedAtMs = -Infinity;
  private milestonesWrittenAtMs = -Infinity;
  private reportedIdle = false;
  private reportedLag = false;
  private reportedRecords = false;
  private stableOffset = 0;
  private announcedPartitions = 0;
  /** When the last fetch was sent. Its answer may have been long on the way, so it vouches for no later time. */
  private seenAtMs = 0;
  /** Since when the partition has had nothing more to read; Infinity while it has. */
  private emptySinceMs = Infinity;
  private offsetsPerMs = 0;
  private behindSinceMs = Infinity;

  private constructor(
    private readonly source: TopicPartition,
    private readonly context: TaskContext,
    private readonly writer: Writer,
    committed: Position | undefined,
    private nextOffset: number,
    rules: WriteRules,
    private readonly outputs: Outputs | undefined,
  ) {
    const { deployment, log } = context;
    const { plan, partitions } = deployment;
    this.topics = internalTopics(plan.name, partitions);
    const milestones = new Milestones(committed?.milestones ?? [], committed?.highestMs ?? 0);
    this.router = new Router(
      { ...plan, [CODE]: context.code },
      partitions,
      source,
      committed?.streamTimeMs ?? 0,
      milestones,
      rules,
      lookupTables(plan, context.lookups),
      outputs,
      keepsRounds(context) ? WIDE_PACKING_BYTES / partitions : Infinity,
    );
    this.reader = new TaskReader(context, source, FETCH_BYTES);
    this.pace = context.pace ?? new CommitPace();
    this.schedule = routeSchedule(context);
    this.origin = committed?.origin;
    this.isPastEnd = committed?.isPastEnd;
    this.committedOffset = committed?.nextOffset ?? null;
    this.publishing = new Chore('lag-offsets', context, PUBLISH_EVERY_MS, () =>
      log.publishPosition(lagGroupId(plan.name), source, this.committedOffset ?? this.nextOffset),
    );
  }

  static async open(source: TopicPartition, context: TaskContext): Promise<RouteTask> {
    const { log, signal, clock, pace, positions } = context;
    const { plan, instance } = context.deployment;
    const mayRoute = (stored: StoredDefinition): boolean =>
      !stored.next && stored.plan.input.topics.includes(source.topic);
    for (; ; await clock.sleep(PAUSE_MS, signal)) {
      signal.throwIfAborted();
      // Fence first. Until then the last owner could still commit, and the position read would be stale. And a change
      // is announced before it fences this task: so either it is seen here, or this task is fenced by it.
      const writer = await log.fence(transactionalId(plan, { stage: 'route', ...source }), pace?.transactionTimeoutMs);
      // Poll without a barrier: workers would take each one for a sign that `apply` is still running.
      const glimpse = await readDefinition(log, plan.name, 'quick');
      if (glimpse?.instance === instance && !mayRoute(glimpse)) continue;
      const definition = await readDefinition(log, plan.name, 'barrier');
      expectInstance("This worker's definition", instance, definition?.instance ?? 'none');
      if (definition === undefined || !mayRoute(definition)) continue;

      const committed = await readPosition(log, plan.name, source, { snapshot: positions, signal });
      if (committed) expectInstance(`The position of ${partitionName(source)}`, committed.instance, instance);
      const nextOffset = committed?.nextOffset ?? (await log.offsets(source)).startOffset;
      const deployment = { ...context.deployment, ...definition };
      const rules = await readWriteRules(log, deployment);
      expectCode(definition.plan, context.code);
      const topics = definition.plan.steps?.outputs ?? [];
      const inputIndex = deployment.inputs.findIndex((input) => partitionName(input) === partitionName(source));
      const outputs = topics.length > 0 ? await Outputs.open(log, topics, Math.max(0, inputIndex)) : undefined;
      return new RouteTask(source, { ...context, deployment }, writer, committed, nextOffset, rules, outputs);
    }
  }

  get position(): number | undefined {
    return this.committedOffset ?? undefined;
  }

  async step(waitMs: number): Promise<boolean> {
    const { log, clock, signal } = this.context;
    if (this.isPastEnd) {
      return this.skipOrStop(outgrownLoss(this.source, this.nextOffset, (await log.offsets(this.source)).startOffset));
    }
    const { schedule } = this;
    const sleepMs = Math.min(waitMs, schedule.fetchDueMs(this.routing) - clock.nowMs());
    if (sleepMs > 0) await clock.sleep(sleepMs + TIMER_SLACK_MS, signal);
    const [fromOffset, lastSeenAtMs] = [this.nextOffset, this.seenAtMs];
    this.seenAtMs = clock.nowMs();
    const untilDueMs = schedule.commitDueMs(this.routing) - this.seenAtMs;
    const fetched = await this.reader.fetch(fromOffset, {
      waitMs: schedule.waitsForRecords ? Math.max(0, Math.min(waitMs, untilDueMs)) : 0,
      listsUnreadable: true,
      origin: this.origin,
    });
    if (fetched === 'stopping') return false;
    if (fetched instanceof OffsetOutOfRangeError) return this.skipOrStop(lostInputOf(fetched, this.origin));
    const moved = fetched.nextOffset !== fromOffset;
    const { validEvents } = this.router;
    if (moved && !this.context.deployment.plan.steps) this.emptySinceMs = Infinity;
    this.stableOffset = fetched.stableOffset;
    this.origin = fetched.origin;
    this.offsetsPerMs = (fetched.nextOffset - fromOffset) / Math.max(1, this.seenAtMs - lastSeenAtMs);
    this.behindSinceMs =
      fetched.nextOffset < fetched.stableOffset ? Math.min(this.behindSinceMs, this.seenAtMs) : Infinity;

    for (const records of fetched.batches) await this.route(records);
    this.nextOffset = fetched.nextOffset;
    // What a step drops has no event time. A partition that has nothing else must go idle, or it would hold the watermark.
    if (this.router.validEvents > validEvents) this.emptySinceMs = Infinity;
    // By the end offset, not the stable one: events in an open transaction are lag too.
    const isEmpty = this.nextOffset >= fetched.endOffset;
    this.emptySinceMs = isEmpty ? Math.min(this.emptySinceMs, clock.nowMs()) : Infinity;

    const isDue = this.seenAtMs >= schedule.commitDueMs(this.routing);
    if (isDue) await this.commit();
    return moved || isDue;
  }

  async flush(): Promise<void> {
    if (this.nextOffset !== this.committedOffset) await this.commit();
    await this.publishing.finish();
  }

  close(): Promise<void> {
    return this.reader.close();
  }

  /** Commits whenever enough has gathered, also in the middle of the batch. */
  private async route(records: RecordBatch): Promise<void> {
    const { clock, frames } = this.context;
    if (frames !== undefined && records.unreadable === undefined) await frames.prepare(records);
    for (let rest = records; rest.count > 0; rest = batchFrom(rest, this.nextOffset)) {
      this.nextOffset =
        rest.unreadable === undefined
          ? this.router.route(rest, clock.nowMs(), frames, this.commitAtBytes)
          : this.router.rejectUnread(rest, rest.unreadable, clock.nowMs());
      if (this.router.pendingBytes >= this.commitAtBytes) await this.commit();
    }
  }

  private get commitAtBytes(): number {
    return Math.min(COMMIT_AT_BYTES, Math.max(MIN_COMMIT_AT_BYTES, this.pace.maxSize));
  }

  private get routing(): Routing {
    const { nextOffset, committedOffset } = this;
    return {
      isChanged: nextOffset !== committedOffset,
      heldOffsets: nextOffset - (committedOffset ?? nextOffset),
      committedAtMs: this.committedAtMs,
      markedAtMs: this.markedAtMs,
      reportedIdle: this.reportedIdle,
      reportedLag: this.reportedLag,
      reportedRecords: this.reportedRecords,
      emptySinceMs: this.emptySinceMs,
      behindSinceMs: this.behindSinceMs,
      seenAtMs: this.seenAtMs,
      offsetsPerMs: this.offsetsPerMs,
    };
  }

  /** Commits the routed events, after checking that the input topic was not recreated while they were read. */
  private async commit(): Promise<void> {
    const { source, origin } = this;
    const { log, deployment } = this.context;
    const looksIdle = this.seenAtMs - this.emptySinceMs >= deployment.plan.input.idleAfterMs;
    // A stale leader looks idle too. To say so would let the watermark pass events that wait at the true one.
    const topic = await log.describeTopic(source.topic, looksIdle ? 'confirmed' : 'quick');
    // Fetches go by name, and may have run on into a new topic. Opened again, the task finds that out before it reads.
    if (!mayBeSameTopic(origin?.topicId, topic?.topicId)) throw new UnavailableError(`${source.topic} has a new id.`);
    if (topic?.leaderEpochs[source.partition] !== origin?.leaderEpoch) this.emptySinceMs = Infinity;
    // New input partitions are announced before the mark, so that the watermark waits for them.
    if (topic !== undefined) this.announcePartitions(topic);
    await this.write({ idle: looksIdle && this.emptySinceMs < Infinity });
  }

  private async write({ idle }: { idle: boolean }): Promise<void> {
    const { topics, nextOffset, seenAtMs, source, origin, isPastEnd } = this;
    const { deployment, clock } = this.context;
    const { plan, instance, format } = deployment;
    const { streamTimeMs, milestones, pendingBytes } = this.router;
    const { shuffle, rejects } = this.router.take({
      topicId: format === 1 ? undefined : origin?.topicId,
      fromOffset: this.committedOffset,
      nextOffset,
      seenAtMs,
      idle,
      lagOffsets: Math.max(0, this.stableOffset - nextOffset),
    });
    const { highestMs, list } = milestones;
    const position = { instance, nextOffset, origin, isPastEnd, streamTimeMs, highestMs, milestones: list };
    const withMilestones = milestones.isChanged || seenAtMs - this.milestonesWrittenAtMs >= WRITE_MILESTONES_EVERY_MS;
    await this.pace.measure(clock, pendingBytes, () =>
      this.writer.commit([
        ...shuffle.map((records, partition) => ({
          topic: topics.shuffle.topic,
          partition,
          records,
          uncompressed: true,
        })),
        ...(rejects.length > 0 ? [{ topic: topics.rejects.topic, partition: 0, records: rejects }] : []),
        ...(this.outputs?.take() ?? []),
        positionWrite(plan.name, source, position, { format, withMilestones }),
      ]),
    );
    milestones.isChanged = false;
    if (withMilestones) this.milestonesWrittenAtMs = seenAtMs;
    this.reportedRecords = nextOffset !== (this.committedOffset ?? 0);
    this.committedOffset = nextOffset;
    this.committedAtMs = clock.nowMs();
    this.markedAtMs = seenAtMs;
    this.reportedIdle = idle;
    this.reportedLag = nextOffset < this.stableOffset;
    this.publishing.startIfDue();
  }

  private announcePartitions({ leaderEpochs: { length } }: TopicDescription): void {
    if (length === this.announcedPartitions) return;
    const { topic } = this.source;
    this.router.broadcast({ kind: 'inputs', inputs: Array.from({ length }, (_, partition) => ({ topic, partition })) });
    this.announcedPartitions = length;
  }

  private async skipOrStop(loss: LostInput): Promise<true> {
    const { kind, what, resumeOffset } = loss;
    this.emptySinceMs = Infinity;
    // A task that has yet to commit has lost nothing: it starts at the earliest offset, wherever that is by now.
    // Nor is there any sign of a loss when a topic that never held anything is recreated.
    if (this.committedOffset !== null && !(kind === 'recreated' && this.nextOffset === 0)) {
      if (kind === 'unknown') this.isPastEnd = true;
      // A zombie gets here too, when its successor has read what is gone. A commit tells them apart: it is fenced.
      await this.write({ idle: false });
      if (!this.context.skipLostInput) throw lostInputError(loss);
      this.context.onWarning(`${what} Going on from offset ${resumeOffset}.`);
    }
    if (kind !== 'deleted') this.router.milestones.restartAt(resumeOffset);
    this.origin = kind === 'unknown' ? undefined : (loss.origin ?? this.origin);
    this.isPastEnd = undefined;
    this.nextOffset = resumeOffset;
    // Now, because the offset may be the same as before, and then nothing else would make a commit due.
    await this.commit();
    return true;
  }
}
