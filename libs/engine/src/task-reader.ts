import { type Fetched, type FetchOptions, OffsetOutOfRangeError, type Reader, type TopicPartition } from '@windrow/log';
import type { Clock } from '@windrow/runtime';
import { keepsRounds } from './rounds';
import type { TaskContext } from './task';

/** Each reader keeps a buffer of a fetch's size, and a wide pipeline may put hundreds on one worker. */
const WIDE_FETCH_BYTES = 512 << 10;

type Outcome = Fetched | OffsetOutOfRangeError | 'stopping';

/** A task's reader of its own partition. It may wait for seconds, and still stops at once. */
export class TaskReader {
  private readonly reader: Reader;
  private readonly maxBytes: number;
  private readonly clock: Clock;
  private readonly signal: AbortSignal;
  /** Whether the last fetch brought records, and all that there were. */
  private hasCaughtUp = false;

  constructor(
    context: TaskContext,
    partition: TopicPartition,
    maxBytes: number,
    /** Once it has caught up, it lets records gather for this long, rather than wake for each. */
    private readonly gatherMs = 0,
  ) {
    this.reader = context.log.reader(partition);
    this.maxBytes = keepsRounds(context) ? Math.min(maxBytes, WIDE_FETCH_BYTES) : maxBytes;
    this.clock = context.clock;
    this.signal = context.signal;
  }

  /**
   * A batch's bytes are good only until the next batch is taken. An offset that is gone is returned and not thrown,
   * since each stage has its own answer to that.
   */
  async fetch(offset: number, options: Omit<FetchOptions, 'maxBytes'>): Promise<Outcome> {
    const sleepMs = this.hasCaughtUp ? Math.min(this.gatherMs, options.waitMs) : 0;
    if (sleepMs > 0) await this.clock.sleep(sleepMs, this.signal);
    const fetched = await this.fetchUnlessStopping(offset, { ...options, waitMs: options.waitMs - sleepMs });
    if (fetched === 'stopping' || fetched instanceof OffsetOutOfRangeError) return fetched;
    this.hasCaughtUp = fetched.nextOffset > offset && fetched.nextOffset >= fetched.stableOffset;
    return fetched;
  }

  close(): Promise<void> {
    return this.reader.close();
  }

  private fetchUnlessStopping(offset: number, options: Omit<FetchOptions, 'maxBytes'>): Promise<Outcome> {
    const { reader, signal, maxBytes } = this;
    return new Promise((resolve, reject) => {
      const giveUp = (): void => resolve('stopping');
      if (signal.aborted) return giveUp();
      signal.addEventListener('abort', giveUp);
      void reader
        .fetch(offset, { ...options, maxBytes, reuseMemory: true })
        .then(resolve, (error: unknown) => (error instanceof OffsetOutOfRangeError ? resolve(error) : reject(error)))
        .finally(() => signal.removeEventListener('abort', giveUp));
    });
  }
}
