import { type SeededRandom, systemClock } from '@windrow/runtime';
import type { Site } from './site';

export interface Fault {
  /** As `what it befalls: how`. */
  readonly kind: string;
  readonly isCut?: boolean;
  /** Does its harm and undoes it. */
  inject(): Promise<void>;
}

/** What the faults of one lane work with. */
export interface Scene {
  readonly site: Site;
  readonly random: SeededRandom;
  readonly signal: AbortSignal;
  /** Counts and injects a fault that is made to fall within another. */
  strike(fault: Fault): Promise<void>;
}

export type Range = readonly [fromMs: number, toMs: number];

export async function linger({ random, signal }: Scene, [fromMs, toMs]: Range): Promise<void> {
  await systemClock.sleep(fromMs + random.below(toMs - fromMs), signal);
  signal.throwIfAborted();
}
