import type { Clock } from '@windrow/runtime';
import type { Lifetime } from '../lifetime';

/** Without a reason, each abort would make an error and take its stack. */
const WOKEN = 'woken';

/** A condition variable on the injected clock. */
export class Changes {
  private readonly sleepers = new Set<AbortController>();

  constructor(private readonly clock: Clock) {}

  announce(): void {
    for (const sleeper of this.sleepers) sleeper.abort(WOKEN);
  }

  /** Resolves at the next change, or at `deadlineMs`. Rejects if `lifetime` ends first. */
  async wait(deadlineMs: number, lifetime: Lifetime): Promise<void> {
    const sleeper = new AbortController();
    this.sleepers.add(sleeper);
    try {
      await lifetime.race(this.clock.sleep(Math.max(0, deadlineMs - this.clock.nowMs()), sleeper.signal));
    } finally {
      this.sleepers.delete(sleeper);
      sleeper.abort(WOKEN);
    }
  }
}
