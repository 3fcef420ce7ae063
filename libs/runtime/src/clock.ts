import { setTimeout } from 'node:timers/promises';

/** Wall-clock time. Tests and the simulation pass a clock that they move by hand. */
export interface Clock {
  nowMs(): number;
  /** Resolves after `durationMs`, or as soon as `signal` aborts. It never rejects. */
  sleep(durationMs: number, signal?: AbortSignal): Promise<void>;
}

export const systemClock: Clock = {
  nowMs: () => Date.now(),
  sleep: (durationMs, signal) => setTimeout(durationMs, undefined, { signal }).catch(() => undefined),
};
