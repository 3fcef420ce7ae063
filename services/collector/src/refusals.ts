import type { Problem } from '@windrow/http';
import type { Logger } from '@windrow/runtime';
import { Counter, type Registry } from 'prom-client';

const LOG_EVERY_MS = 60_000;
const MAX_EXAMPLE_CHARACTERS = 300;

/** An event's cause is the first whose pattern fits the validator's reason. They are few, because each is a label. */
const EVENT_CAUSES = [
  ['visitor', /which names its visitor/],
  ['time', /^The time |its record's time/],
  ['size', /\blimit\b|campaigns take|nested more than/],
  ['field', /^The field /],
  ['json', /^The (event|record)/],
  ['other', /^/],
] as const;
const REQUEST_CAUSES: Readonly<Partial<Record<number, string>>> = { 401: 'key', 413: 'size', 429: 'busy' };
const OTHER_REQUEST_CAUSE = 'body';

interface Tally {
  readonly what: 'event' | 'request';
  readonly cause: string;
  count: number;
  example: string;
}

/** Tells operators how much is refused and why, since a sender may never read its reply. */
export class Refusals {
  private readonly counters: Record<Tally['what'], Counter>;
  /** What has not been logged yet, for each cause that was logged less than a minute ago. */
  private readonly unlogged = new Map<string, Tally>();

  constructor(
    metrics: Registry,
    private readonly logger: Logger,
  ) {
    const counter = (name: string, help: string, causes: readonly (string | undefined)[]): Counter => {
      const made = new Counter({ name, help, labelNames: ['cause'], registers: [metrics] });
      // Prometheus sees no increase in a series that first appears above zero.
      for (const cause of causes) made.inc({ cause }, 0);
      return made;
    };
    this.counters = {
      event: counter(
        'windrow_collector_refused_events_total',
        'Invalid events in requests that were answered with 200.',
        EVENT_CAUSES.map(([cause]) => cause),
      ),
      request: counter('windrow_collector_refused_requests_total', 'Requests that were refused whole, with a 4xx.', [
        ...Object.values(REQUEST_CAUSES),
        OTHER_REQUEST_CAUSE,
      ]),
    };
  }

  addEvent(reason: string): void {
    // After the colon comes a piece of the event, which may be personal and must not choose the cause.
    const [rule] = reason.split(': ', 1);
    this.add('event', EVENT_CAUSES.find(([, pattern]) => pattern.test(rule))?.[0] ?? 'other', rule);
  }

  addRequest({ status, message }: Problem): void {
    this.add('request', REQUEST_CAUSES[status] ?? OTHER_REQUEST_CAUSE, message);
  }

  /** Logs what is still held back. */
  flush(): void {
    for (const tally of this.unlogged.values()) this.log(tally);
  }

  private add(what: Tally['what'], cause: string, example: string): void {
    this.counters[what].inc({ cause });
    const key = `${what} ${cause}`;
    const tally = this.unlogged.get(key);
    if (tally === undefined) return this.logAndPause(key, { what, cause, count: 1, example });
    tally.count++;
    tally.example = example;
  }

  private logAndPause(key: string, tally: Tally): void {
    this.log(tally);
    this.unlogged.set(key, tally);
    const resume = (): void => (tally.count > 0 ? this.logAndPause(key, tally) : void this.unlogged.delete(key));
    setTimeout(resume, LOG_EVERY_MS).unref();
  }

  private log(tally: Tally): void {
    const { what, cause, count, example } = tally;
    if (count === 0) return;
    const subject = count === 1 ? `1 ${what}` : `${count} ${what}s, the last of them`;
    this.logger.warn({ cause, count }, `Refused ${subject} for this: ${example.slice(0, MAX_EXAMPLE_CHARACTERS)}`);
    tally.count = 0;
  }
}
