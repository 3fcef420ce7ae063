import { FencedError } from '@windrow/log';
import { type Clock, UnavailableError } from '@windrow/runtime';
import { StoreCorruptError } from '@windrow/state';

const FIRST_DELAY_MS = 100;
const LONGEST_DELAY_MS = 3000;
/** An attempt that lasted this long had recovered, so the next fault is a new one. */
const RECOVERED_AFTER_MS = 10_000;

interface Retry {
  readonly clock: Clock;
  readonly signal: AbortSignal;
  onFault(error: Error): void;
}

/** Retries `attempt` for as long as its errors are transient. Resolves with undefined if aborted. */
export async function retry<T>({ clock, signal, onFault }: Retry, attempt: () => Promise<T>): Promise<T | undefined> {
  let delayMs = FIRST_DELAY_MS;
  while (!signal.aborted) {
    const startedAtMs = clock.nowMs();
    try {
      return await attempt();
    } catch (error) {
      // Errors are ignored while stopping. The next owner will meet them again if they matter.
      if (signal.aborted) break;
      const passes = [UnavailableError, FencedError, StoreCorruptError].some((kind) => error instanceof kind);
      if (!passes) throw error;
      onFault(error as Error);
    }
    if (clock.nowMs() - startedAtMs > RECOVERED_AFTER_MS) delayMs = FIRST_DELAY_MS;
    await clock.sleep(delayMs, signal);
    delayMs = Math.min(2 * delayMs, LONGEST_DELAY_MS);
  }
  return undefined;
}
