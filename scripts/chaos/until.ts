import { setTimeout } from 'node:timers/promises';
import { OperatorError, UnavailableError } from '@windrow/runtime';

const POLL_MS = 200;
/** Far longer than any recovery should take, even on a busy machine. */
const PATIENCE_MS = 240_000;

/** Asks until there is an answer other than `undefined` or `false`. A server that is away is asked again. */
export async function until<T>(
  what: string,
  signal: AbortSignal,
  ask: () => Promise<T | undefined | false>,
): Promise<T> {
  const deadlineMs = performance.now() + PATIENCE_MS;
  while (performance.now() < deadlineMs) {
    signal.throwIfAborted();
    try {
      const answer = await ask();
      if (answer !== undefined && answer !== false) return answer;
    } catch (error) {
      if (!(error instanceof UnavailableError)) throw error;
    }
    await setTimeout(POLL_MS);
  }
  throw new OperatorError(`Waited ${PATIENCE_MS / 1000} s in vain for ${what}.`);
}
