import type { Clock } from '@windrow/runtime';
import type { TopicCopy } from './topic-copy';

const WAIT_MS = 5000;
/** A stale leader looks like a quiet one, and new partitions are not announced, so the topic is confirmed this often. */
const CONFIRM_EVERY_MS = 3000;

/** Keeps a copy up with its topic in the background, until the first fault. */
export class TopicFollower {
  /** Resolves once nothing of this follower touches the copy any more. */
  readonly ended: Promise<void>;
  private readonly stopping = new AbortController();
  private readonly loops: Promise<void>[] = [];

  constructor(
    private readonly copy: TopicCopy,
    private readonly clock: Clock,
    /** The copy's last follower must have ended first, as two would store the same records. */
    earlier?: TopicFollower,
  ) {
    this.ended = this.run(earlier?.ended);
  }

  /** Aborts when the copy no longer follows its topic, with the error as its reason. */
  get stopped(): AbortSignal {
    return this.stopping.signal;
  }

  stop(reason: unknown): void {
    this.stopping.abort(reason);
  }

  private async run(earlier: Promise<void> | undefined): Promise<void> {
    const { copy, clock, loops, stopped } = this;
    await earlier;
    try {
      for (; !stopped.aborted; await clock.sleep(CONFIRM_EVERY_MS, stopped)) {
        const partitions = await copy.confirm();
        while (loops.length < partitions) loops.push(this.follow(loops.length));
      }
    } catch (error) {
      this.stop(error);
    }
    await Promise.allSettled([copy.disconnect(), ...loops]);
  }

  private async follow(partition: number): Promise<void> {
    try {
      while (!this.stopped.aborted) await this.copy.read(partition, WAIT_MS);
    } catch (error) {
      this.stop(error);
    }
  }
}
