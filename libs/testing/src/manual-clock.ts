import type { Clock } from '@windrow/runtime';

interface Sleeper {
  readonly untilMs: number;
  wake(): void;
}

/** A clock that moves only when told to. */
export class ManualClock implements Clock {
  /** In order of waking; those due at one time, in the order that they fell asleep. */
  private readonly sleepers: Sleeper[] = [];

  constructor(private timeMs: number) {}

  /** When the next sleeper wakes; Infinity if there is none. */
  get nextWakeMs(): number {
    return this.sleepers.at(0)?.untilMs ?? Infinity;
  }

  nowMs(): number {
    return this.timeMs;
  }

  sleep(durationMs: number, signal?: AbortSignal): Promise<void> {
    if (signal?.aborted) return Promise.resolve();
    return new Promise((resolve) => {
      const wake = (): void => {
        this.sleepers.splice(this.sleepers.indexOf(sleeper), 1);
        signal?.removeEventListener('abort', wake);
        resolve();
      };
      const sleeper = { untilMs: this.timeMs + Math.max(0, durationMs), wake };
      this.sleepers.splice(this.sleepers.findLastIndex((other) => other.untilMs <= sleeper.untilMs) + 1, 0, sleeper);
      signal?.addEventListener('abort', wake);
    });
  }

  moveTo(timeMs: number): void {
    this.timeMs = Math.max(this.timeMs, timeMs);
    while (this.nextWakeMs <= this.timeMs) this.sleepers[0].wake();
  }
}
