import { mayBeSameTopic, type TopicPartition } from '@windrow/log';
import type { InputPlan } from '@windrow/plan';
import { lostRecords } from '../fatal-errors';
import type { InputOffset, Mark } from '../shuffle';
import { partitionName } from '../task';

/** Stream times are sampled this often, so an idle partition lags by at most an extra 1/16 of `idleAfter`. */
const SAMPLES_PER_IDLE_PERIOD = 16;

/** What an aggregate task knows of one input partition. Times start at 0. */
export interface Input extends TopicPartition {
  /** The id of the topic that `nextOffset` is in, if the marks name it. */
  topicId?: string;
  /** The topic's id before it was recreated. */
  formerTopicId?: string;
  /** Its topic was recreated with fewer partitions. */
  isGone?: true;
  nextOffset: number | null;
  streamTimeMs: number;
  freshAtMs: number;
  idle: boolean;
  lagOffsets: number;
  /** The time that the partition contributes to the watermark: its stream time, or later while it is idle. */
  standingMs: number;
}

export interface StoredWatermark {
  readonly timeMs: number;
  readonly inputs: readonly Input[];
}

interface Sample {
  readonly atMs: number;
  readonly streamTimesMs: Map<Input, number>;
}

interface Derived {
  readonly current: readonly Input[];
  /** The one that stood lowest when they were last compared. Until it moves on, the watermark cannot. */
  slowest?: Input;
  /** The last answer of `whereOthersStoodMs`. */
  others?: { readonly past: Sample | undefined; readonly stoodMs: number };
}

/** The lowest stream time over all input partitions, according to their marks. It never falls. */
export class Watermark {
  timeMs: number;
  private readonly inputs = new Map<string, Input>();
  /** Stream times of the last `idleAfter`, oldest first. Losing them in a restart only delays the watermark. */
  private readonly history: Sample[] = [];
  /** The inputs whose last mark came with no records. */
  private readonly quiet = new Set<Input>();
  /** What follows from all inputs is kept until it may have changed, since every input sends marks. */
  private derived: Derived | undefined;

  constructor(
    private readonly input: InputPlan,
    stored?: StoredWatermark,
  ) {
    this.timeMs = stored?.timeMs ?? 0;
    for (const input of stored?.inputs ?? []) this.inputs.set(partitionName(input), input);
  }

  get stored(): StoredWatermark {
    return { timeMs: this.timeMs, inputs: [...this.inputs.values()] };
  }

  /** A partition that is gone, or whose topic was taken out of the pipeline, is only remembered in case it comes back. */
  get current(): readonly Input[] {
    return this.derive().current;
  }

  get isAllIdle(): boolean {
    return this.current.every((input) => input.idle);
  }

  get lagOffsets(): number {
    return this.current.reduce((sum, input) => sum + input.lagOffsets, 0);
  }

  /** Whose marks from this time on are still to come: those of some inputs that had records last time, or only of quiet ones. */
  awaits(sinceMs: number): 'busy' | 'quiet' | 'none' {
    const missing = this.current.filter(({ freshAtMs }) => freshAtMs < sinceMs);
    if (missing.length === 0) return 'none';
    return missing.every((input) => input.idle || this.quiet.has(input)) ? 'quiet' : 'busy';
  }

  hasReached(targets: readonly InputOffset[]): boolean {
    const wanted = targets.filter(({ topic }) => this.input.topics.includes(topic));
    return wanted.every((target) => {
      const { topicId, formerTopicId, isGone, nextOffset } = this.inputOf(target);
      // A partition that no longer exists will send nothing more.
      if (isGone || (formerTopicId !== undefined && formerTopicId === target.topicId)) return true;
      return mayBeSameTopic(topicId, target.topicId) && (nextOffset ?? -1) >= target.offset;
    });
  }

  /**
   * Takes these to be all the partitions that their topics have. A list that is out of date does no harm: whoever sent
   * it sends a newer one before any mark that could move the watermark past the events of a new partition.
   */
  expectOnly(partitions: readonly TopicPartition[]): void {
    const topics = new Set(partitions.map(({ topic }) => topic));
    for (const input of this.inputs.values()) if (topics.has(input.topic)) input.isGone = true;
    for (const partition of partitions) this.inputOf(partition).isGone = undefined;
    this.derived = undefined;
  }

  expect(partitions: readonly TopicPartition[]): void {
    for (const partition of partitions) this.inputOf(partition);
  }

  /** Whether the input topic was recreated since the previous mark. */
  isOfAnotherTopic({ source, topicId }: Mark): boolean {
    return !mayBeSameTopic(this.inputOf(source).topicId, topicId);
  }

  /** Returns false if the mark changed nothing. */
  advance(mark: Mark): boolean {
    const input = this.inputOf(mark.source);
    const { timeMs } = this;
    const isRepeat = mark.topicId === input.topicId && mark.nextOffset === input.nextOffset && mark.idle === input.idle;
    if (mark.fromOffset !== input.nextOffset) {
      throw lostRecords(
        `The shuffle topic has a gap: it had ${partitionName(input)} up to offset ${input.nextOffset ?? 'none'}, ` +
          `and goes on from ${mark.fromOffset ?? 'its start'}.`,
      );
    }
    const movesIdle = mark.idle && mark.streamTimeMs !== input.streamTimeMs;
    if (input.isGone || mark.idle !== input.idle || movesIdle) this.derived = undefined;
    if (this.isOfAnotherTopic(mark)) input.formerTopicId = input.topicId;
    if (mark.nextOffset === (mark.fromOffset ?? 0)) this.quiet.add(input);
    else this.quiet.delete(input);
    input.topicId = mark.topicId;
    input.isGone = undefined;
    input.nextOffset = mark.nextOffset;
    input.streamTimeMs = mark.streamTimeMs;
    input.freshAtMs = Math.max(input.freshAtMs, mark.freshAtMs);
    input.idle = mark.idle;
    input.lagOffsets = mark.lagOffsets;
    this.remember(mark.seenAtMs);
    input.standingMs = mark.idle
      ? Math.max(input.standingMs, this.whereOthersStoodMs(mark.seenAtMs - this.input.idleAfterMs))
      : input.streamTimeMs;

    const derived = this.derive();
    if (derived.slowest === undefined || derived.slowest.standingMs > timeMs) {
      derived.slowest = undefined;
      for (const it of derived.current)
        if (it.standingMs < (derived.slowest?.standingMs ?? Infinity)) derived.slowest = it;
      this.timeMs = Math.max(timeMs, derived.slowest?.standingMs ?? Infinity);
    }
    return !isRepeat || this.timeMs !== timeMs;
  }

  /**
   * Where the slowest of the partitions that are now active stood at a past time. Looking back gives a partition that
   * wakes a little after the others the time to catch up. When all are idle, they stand at the newest event.
   */
  private whereOthersStoodMs(atMs: number): number {
    const derived = this.derive();
    const past = this.history.findLast((sample) => sample.atMs <= atMs);
    if (derived.others === undefined || derived.others.past !== past) {
      const active = derived.current.filter((input) => !input.idle);
      const stoodMs =
        active.length === 0
          ? Math.max(...derived.current.map((input) => input.streamTimeMs))
          : Math.min(...active.map((input) => past?.streamTimesMs.get(input) ?? 0));
      derived.others = { past, stoodMs };
    }
    return derived.others.stoodMs;
  }

  private derive(): Derived {
    return (this.derived ??= {
      current: [...this.inputs.values()].filter(({ topic, isGone }) => !isGone && this.input.topics.includes(topic)),
    });
  }

  private remember(atMs: number): void {
    const { history } = this;
    const { idleAfterMs } = this.input;
    if (atMs < (history.at(-1)?.atMs ?? -Infinity) + idleAfterMs / SAMPLES_PER_IDLE_PERIOD) return;
    history.push({ atMs, streamTimesMs: new Map([...this.inputs.values()].map((it) => [it, it.streamTimeMs])) });
    if (history.length > 2 * SAMPLES_PER_IDLE_PERIOD) history.shift();
  }

  /** A partition with no mark yet has time 0, so the watermark waits for it. */
  private inputOf({ topic, partition }: TopicPartition): Input {
    const name = partitionName({ topic, partition });
    let input = this.inputs.get(name);
    if (input === undefined) {
      input = {
        topic,
        partition,
        nextOffset: null,
        streamTimeMs: 0,
        freshAtMs: 0,
        idle: false,
        lagOffsets: 0,
        standingMs: 0,
      };
      this.inputs.set(name, input);
      this.derived = undefined;
    }
    return input;
  }
}
