import type { Clock } from '@windrow/runtime';

/** If no turn ends for this long, those that have one may be waiting for a lock, or for those that have none. */
const STALL_MS = 500;

/**
 * Keeps a thread's sinks to a few connections when they all write at once. The limit is soft, since a sink that a lock
 * holds up must not hold up the others. Each caller waits for its turn, so no more wait than there are callers.
 */
export class Turns {
  private running = 0;
  private readonly waiting: (() => void)[] = [];
  /** Times the stall. It is aborted when a turn ends. */
  private watch: AbortController | undefined;

  constructor(
    private readonly atOnce: number,
    private readonly clock: Clock,
  ) {}

  async run<T>(work: () => Promise<T>): Promise<T> {
    await new Promise<void>((resolve) => {
      this.waiting.push(resolve);
      this.admit(this.atOnce - this.running);
    });
    try {
      return await work();
    } finally {
      this.running--;
      this.watch?.abort();
      this.watch = undefined;
      this.admit(this.atOnce - this.running);
    }
  }

  private admit(count: number): void {
    for (const start of this.waiting.splice(0, Math.max(0, count))) {
      this.running++;
      start();
    }
    if (this.waiting.length === 0 || this.watch !== undefined) return;
    const { signal } = (this.watch = new AbortController());
    void this.clock.sleep(STALL_MS, signal).then(() => {
      if (signal.aborted) return;
      this.watch = undefined;
      this.admit(Infinity);
    });
  }
}
