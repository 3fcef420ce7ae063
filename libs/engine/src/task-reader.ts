import { type Fetched, type FetchOptions, OffsetOutOfRangeError, type Reader, type TopicPartition } from '@windrow/log';
import type { TaskContext } from './task';

/** A task's reader of its own partition. It may wait for seconds, and still stops at once. */
export class TaskReader {
  private readonly reader: Reader;
  private readonly signal: AbortSignal;

  constructor(
    { log, signal }: Pick<TaskContext, 'log' | 'signal'>,
    partition: TopicPartition,
    private readonly maxBytes: number,
  ) {
    this.reader = log.reader(partition);
    this.signal = signal;
  }

  /**
   * A batch's bytes are good only until the next batch is taken. An offset that is gone is returned and not thrown,
   * since each stage has its own answer to that.
   */
  fetch(
    offset: number,
    options: Omit<FetchOptions, 'maxBytes'>,
  ): Promise<Fetched | OffsetOutOfRangeError | 'stopping'> {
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

  close(): Promise<void> {
    return this.reader.close();
  }
}
