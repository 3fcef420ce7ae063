import type { Fetched, Reader } from '@windrow/log';

/** Undefined as soon as `signal` aborts. That lets an idle task wait for seconds, and still stop at once. */
export function fetchUnlessStopped(
  signal: AbortSignal,
  reader: Reader,
  ...request: Parameters<Reader['fetch']>
): Promise<Fetched | undefined> {
  return new Promise((resolve, reject) => {
    const giveUp = (): void => resolve(undefined);
    if (signal.aborted) return giveUp();
    signal.addEventListener('abort', giveUp);
    void reader
      .fetch(...request)
      .then(resolve, reject)
      .finally(() => signal.removeEventListener('abort', giveUp));
  });
}
