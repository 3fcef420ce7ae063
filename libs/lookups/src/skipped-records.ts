import type { TopicLookup } from '@windrow/fields';
import type { Clock } from '@windrow/runtime';
import type { Stamp } from './version-table';

const ALWAYS_LOGGED = 5;
const REPEAT_AFTER_MS = 60_000;

/** Counts the records of a lookup's topic that are of no use. It logs the first few, and then one a minute. */
export class SkippedRecords {
  count = 0;
  private loggedAtMs = -Infinity;

  constructor(
    private readonly spec: TopicLookup,
    private readonly ports: { readonly clock: Clock; onWarning(message: string): void },
  ) {}

  add({ partition, offset }: Stamp, reason: string): void {
    const nowMs = this.ports.clock.nowMs();
    if (++this.count > ALWAYS_LOGGED && nowMs - this.loggedAtMs < REPEAT_AFTER_MS) return;
    this.loggedAtMs = nowMs;
    const { name, topic } = this.spec;
    const tally = this.count < ALWAYS_LOGGED ? '' : ` (${this.count} so far; one a minute is logged from here on)`;
    this.ports.onWarning(`The lookup ${name} skips offset ${offset} of ${topic}[${partition}]${tally}. ${reason}`);
  }
}
