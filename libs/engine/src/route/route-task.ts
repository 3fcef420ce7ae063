import { type Fetched, OffsetOutOfRangeError, type Reader, type TopicPartition, type Writer } from '@windrow/log';
import { internalTopics, type InternalTopics } from '@windrow/topics';
import { Chore } from '../chore';
import { type Position, positionWrite, readDefinition, readPositions } from '../control-records';
import { fetchUnlessStopped } from '../fetch-unless-stopped';
import { expectInstance, lostRecords, missingRange } from '../refusals';
import { lagGroupId, partitionName, type Task, type TaskContext, transactionalId } from '../task';
import { readWriteRules, type WriteRules } from '../write-rules';
import { Milestones } from './milestones';
import { Router } from './router';

const FETCH_BYTES = 2 << 20;
const COMMIT_EVERY_MS = 200;
const COMMIT_AT_BYTES = 4 << 20;
const PUBLISH_EVERY_MS = 5000;
const PAUSE_MS = 200;

/** Stage one. Moves one input partition into the shuffle. */
export class RouteTask implements Task {
  private readonly topics: InternalTopics;
  private readonly router: Router;
  private readonly reader: Reader;
  private readonly publishing: Chore;
  private committedOffset: number | null;
  private committedAtMs = -Infinity;
  private reportedIdle = false;
  private stableOffset = 0;
  private announcedPartitions = 0;
  /** When the last fetch was sent. Its answer may have been long on the way, so it vouches for no later time. */
  private seenAtMs = 0;
  /** Since when the partition has had nothing more to read; Infinity while it has. */
  private emptySinceMs = Infinity;

  private constructor(
    private readonly source: TopicPartition,
    private readonly context: TaskContext,
    private readonly writer: Writer,
    committed: Position | undefined,
    private nextOffset: number,
    rules: WriteRules,
  ) {
    const { deployment, log } = context;
    this.topics = internalTopics(deployment.plan.name, deployment.partitions);
    const milestones = new Milestones(committed?.milestones ?? [], committed?.highestMs ?? 0);
    this.router = new Router(
      deployment.plan,
      deployment.partitions,
      source,
      committed?.streamTimeMs ?? 0,
      milestones,
      rules,
    );
    this.reader = log.reader(source);
    this.committedOffset = committed?.nextOffset ?? null;
    this.publishing = new Chore(context, PUBLISH_EVERY_MS, () =>
      log.publishPosition(lagGroupId(deployment.plan.name), source, this.nextOffset),
    );
  }

  static async open(source: TopicPartition, context: TaskContext): Promise<RouteTask> {
    const { log, deployment, signal, clock } = context;
    const { name } = deployment.plan;
    for (; ; await clock.sleep(PAUSE_MS, signal)) {
      signal.throwIfAborted();
      // Fence first. Until then the last owner could still commit, and the position read would be stale. And a change
      // is announced before it fences this task: so either it is seen here, or this task is fenced by it.
      const writer = await log.fence(transactionalId(deployment.plan, { stage: 'route', ...source }));
      const definition = await readDefinition(log, name);
      expectInstance("This worker's definition", deployment.instance, definition?.instance ?? 'none');
      if (definition === undefined || definition.next || !definition.plan.input.topics.includes(source.topic)) continue;

      const committed = (await readPositions(log, name, signal)).get(partitionName(source));
      if (committed)
        expectInstance(`The position of ${partitionName(source)}`, committed.instance, deployment.instance);
      const nextOffset = committed?.nextOffset ?? (await log.offsets(source)).startOffset;
      return new RouteTask(
        source,
        { ...context, deployment: { ...deployment, ...definition } },
        writer,
        committed,
        nextOffset,
        await readWriteRules(log, { ...deployment, ...definition }),
      );
    }
  }

  get position(): number | undefined {
    return this.committedOffset ?? undefined;
  }

  async step(waitMs: number): Promise<boolean> {
    const { clock, frames, signal } = this.context;
    // Once caught up, let events gather until the next commit: many small fetches cost more than one large one.
    if (waitMs > 0 && this.emptySinceMs < Infinity && this.nextOffset !== this.committedOffset) {
      await clock.sleep(Math.max(0, this.commitDueMs() - clock.nowMs()), signal);
    }
    const fromOffset = this.nextOffset;
    this.seenAtMs = clock.nowMs();
    const fetched = await this.fetch(Math.max(0, Math.min(waitMs, this.commitDueMs() - this.seenAtMs)));
    if (fetched === undefined) return false;
    const moved = fetched.nextOffset !== fromOffset;
    if (moved) this.emptySinceMs = Infinity;
    this.stableOffset = fetched.stableOffset;

    for (const records of fetched.batches) {
      if (frames !== undefined) await frames.prepare(records);
      this.router.route(records, clock.nowMs(), frames);
      this.nextOffset = records.offsets[records.count - 1] + 1;
      if (this.router.pendingBytes >= COMMIT_AT_BYTES) await this.commit();
    }
    this.nextOffset = fetched.nextOffset;
    // By the end offset, not the stable one: events in an open transaction are lag too.
    const isEmpty = this.nextOffset >= fetched.endOffset;
    this.emptySinceMs = isEmpty ? Math.min(this.emptySinceMs, clock.nowMs()) : Infinity;

    const isDue = this.seenAtMs >= this.commitDueMs();
    if (isDue) await this.commit();
    return moved || isDue;
  }

  async flush(): Promise<void> {
    if (this.nextOffset !== this.committedOffset) await this.commit();
    await this.publishing.doNow();
  }

  close(): Promise<void> {
    return this.reader.close();
  }

  private commitDueMs(): number {
    const { flushEveryMs, input } = this.context.deployment.plan;
    if (this.nextOffset !== this.committedOffset) return this.committedAtMs + Math.min(COMMIT_EVERY_MS, flushEveryMs);
    // That nothing has come is reported again and again, because each report vouches only for the moment it was made.
    const repeatMs = this.committedAtMs + Math.min(flushEveryMs, input.idleAfterMs);
    return this.reportedIdle ? repeatMs : Math.min(repeatMs, this.emptySinceMs + input.idleAfterMs);
  }

  private async commit(): Promise<void> {
    const { topics, nextOffset, seenAtMs, source } = this;
    const { deployment, clock } = this.context;
    const idle = seenAtMs - this.emptySinceMs >= deployment.plan.input.idleAfterMs;
    await this.announceNewPartitions();
    const { shuffle, rejects } = this.router.take({
      fromOffset: this.committedOffset,
      nextOffset,
      seenAtMs,
      idle,
      lagOffsets: Math.max(0, this.stableOffset - nextOffset),
    });
    const { streamTimeMs, milestones } = this.router;
    const position = {
      instance: deployment.instance,
      nextOffset,
      streamTimeMs,
      highestMs: milestones.highestMs,
      milestones: milestones.list,
    };
    await this.writer.commit([
      ...shuffle.map((records, partition) => ({ topic: topics.shuffle.topic, partition, records, uncompressed: true })),
      ...(rejects.length > 0 ? [{ topic: topics.rejects.topic, partition: 0, records: rejects }] : []),
      positionWrite(deployment.plan.name, source, position, milestones.isChanged),
    ]);
    milestones.isChanged = false;
    this.committedOffset = nextOffset;
    this.committedAtMs = clock.nowMs();
    this.reportedIdle = idle;
    await this.publishing.doIfDue();
  }

  /** Asked after the events were read and told before their mark, so they cannot run ahead of an unknown partition. */
  private async announceNewPartitions(): Promise<void> {
    const { topic } = this.source;
    const length = (await this.context.log.partitionCount(topic)) ?? 0;
    if (length <= this.announcedPartitions) return;
    this.router.tellAll({ kind: 'inputs', inputs: Array.from({ length }, (_, partition) => ({ topic, partition })) });
    this.announcedPartitions = length;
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
      // A task that has yet to commit has lost nothing: it starts at the earliest offset, wherever that is by now.
      if (this.committedOffset !== null) {
        // A zombie gets here too, when its successor has read what is gone. A commit tells them apart: it is fenced.
        this.emptySinceMs = Infinity;
        await this.commit();
        const remedy = 'To go on from its earliest offset, and do without what is gone, run with --skip-lost-input.';
        if (!this.context.skipLostInput) throw lostRecords(missingRange(error), remedy);
        this.context.onWarning(`${missingRange(error)} Going on from offset ${error.available.startOffset}.`);
      }
      const { startOffset, stableOffset, endOffset } = error.available;
      if (this.nextOffset > endOffset) this.router.milestones.restartAt(startOffset);
      return { batches: [], nextOffset: startOffset, stableOffset, endOffset };
    }
  }
}
