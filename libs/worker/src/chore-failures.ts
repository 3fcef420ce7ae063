import type { ChoreName } from '@windrow/engine';
import type { Clock, Logger } from '@windrow/runtime';

const REPEAT_AFTER_MS = 600_000;

const WHAT_FAILED: Readonly<Record<ChoreName, string>> = {
  retention: 'Old rows could not be removed.',
  trimming: 'The shuffle topic could not be trimmed.',
  'lag-offsets': 'The offsets for lag tools could not be committed.',
};

/** Counts failed chores. They are retried often, so each is logged only every ten minutes. */
export class ChoreFailures {
  readonly counts: Record<ChoreName, number> = { retention: 0, trimming: 0, 'lag-offsets': 0 };
  private readonly loggedAtMs = new Map<ChoreName, number>();

  constructor(
    private readonly logger: Logger,
    private readonly clock: Clock,
  ) {}

  add(chore: ChoreName, reason: string): void {
    this.counts[chore]++;
    const nowMs = this.clock.nowMs();
    if (nowMs - (this.loggedAtMs.get(chore) ?? -Infinity) < REPEAT_AFTER_MS) return;
    this.loggedAtMs.set(chore, nowMs);
    this.logger.warn(`${WHAT_FAILED[chore]} ${reason}`);
  }
}
