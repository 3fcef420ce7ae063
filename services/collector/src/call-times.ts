import { EARLIEST_TIME_MS, TimeReader } from '@windrow/events';
import type { Plan } from '@windrow/plan';
import { TimeZone } from '@windrow/windows';
import { type Members, type Raw, textOf } from './raw-json';
import { valueAt } from './value-at';

/** A request may take this long to arrive, so a `sentAt` that is no older does not show a slow clock. */
const MAX_TRANSIT_MS = 30_000;
/** A `sentAt` after arrival does show a fast clock. But a correction adds the transit, which may be the greater error. */
const MAX_LEAD_MS = 5000;
/** What ISO 8601 can spell with four digits for the year. */
const [FIRST_TIME_MS, LAST_TIME_MS] = [Date.parse('0001-01-01T00:00:00Z'), Date.parse('9999-12-31T00:00:00Z')];

interface CallTime {
  readonly time: Raw;
  /** What was done to it, if anything. */
  readonly timeNote?: string;
}

/** Works out when a Segment call happened. */
export class CallTimes {
  private readonly reader: TimeReader;
  private readonly maxLeadMs: number;

  constructor({ timeZone, timeFormat, maxFutureMs }: Plan['input']) {
    const zone = timeZone === undefined ? undefined : new TimeZone(timeZone);
    this.reader = new TimeReader(() => zone, timeFormat);
    this.maxLeadMs = Math.min(MAX_LEAD_MS, maxFutureMs);
  }

  /** A client's clock may be wrong, but it still measures how long before sending an event happened. */
  timeOf(call: Members, batchSentAt: Raw | undefined, arrivalMs: number): CallTime {
    const timestamp = valueAt(call, 'timestamp');
    const forwardedMs = this.read(valueAt(call, 'receivedAt'));
    const isForwarded = !Number.isNaN(forwardedMs);
    // The server that received the call first has corrected its timestamp already.
    if (isForwarded && timestamp !== undefined) return { time: timestamp };

    const receivedAtMs = isForwarded ? forwardedMs : arrivalMs;
    const given = timestamp ?? valueAt(call, 'originalTimestamp');
    if (given === undefined) return { time: rawOfTime(receivedAtMs) };
    // The batch around a forwarded call was sent by the forwarder, whose clock is not the client's.
    const sentAtMs = this.read(valueAt(call, 'sentAt') ?? (isForwarded ? undefined : batchSentAt));
    const skewMs = receivedAtMs - sentAtMs;
    const correctedMs = this.read(given) + skewMs;
    if (Number.isNaN(correctedMs) || (skewMs <= MAX_TRANSIT_MS && skewMs >= -this.maxLeadMs)) return { time: given };
    return { time: rawOfTime(correctedMs), timeNote: `as corrected by sentAt, ${rawOfTime(sentAtMs)}` };
  }

  /** Whether the pipeline would read the value as a time. */
  isTime(raw: Raw | undefined): boolean {
    return this.read(raw) >= EARLIEST_TIME_MS;
  }

  /** NaN if it is no time. */
  private read(raw: Raw | undefined): number {
    if (raw === undefined) return NaN;
    const bytes = Buffer.from(textOf(raw) ?? raw);
    const timeMs = this.reader.read(bytes, 0, bytes.length);
    return typeof timeMs === 'number' ? timeMs : NaN;
  }
}

/** Not a number: a pipeline tells a number's unit by its size, and could take an absurd time for a likely one. */
function rawOfTime(timeMs: number): Raw {
  return `"${new Date(Math.min(Math.max(timeMs, FIRST_TIME_MS), LAST_TIME_MS)).toISOString()}"`;
}
