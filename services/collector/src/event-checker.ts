import { Validator } from '@windrow/engine';
import { EventBatch } from '@windrow/events';
import { Problem } from '@windrow/http';
import type { OutgoingRecord } from '@windrow/log';
import type { Plan } from '@windrow/plan';
import type { Parcel } from './format';
import { MAX_EVENTS_PER_REQUEST, MAX_UNFOLDED_BYTES } from './limits';

/** A refused event is cut to this. If it were too large for the topic, the good ones beside it would fail as well. */
const MAX_REFUSED_BYTES = 512 << 10;
/** About what a record's objects take. */
const RECORD_OVERHEAD_BYTES = 200;

export interface Rejection {
  /** Among the events of the request, from 0. */
  readonly index: number;
  readonly reason: string;
}

interface Checked {
  readonly records: OutgoingRecord[];
  readonly rejected: Rejection[];
  /** About how much memory these take. */
  readonly heldBytes: number;
}

/** Tells a request's valid events from its invalid ones, just as the route stage will. */
export class EventChecker {
  private readonly validator: Validator;

  constructor(plan: Plan) {
    this.validator = new Validator(plan, new EventBatch(plan.fields));
  }

  check(parcel: Parcel, writesRefused: boolean, nowMs: number): Checked {
    const { items } = parcel;
    if (items.length > MAX_EVENTS_PER_REQUEST) throw tooMuch(`has more than ${MAX_EVENTS_PER_REQUEST} events`);
    const records: OutgoingRecord[] = [];
    const rejected: Rejection[] = [];
    let bytes = 0;
    for (const [index, item] of items.entries()) {
      const { json, timeNote } = parcel.eventOf(item);
      bytes += json.length;
      if (bytes > MAX_UNFOLDED_BYTES) throw tooMuch(`unfolds to more than ${MAX_UNFOLDED_BYTES} bytes of events`);
      const value = Buffer.from(json, 'latin1');
      let reason = undefined as string | undefined;
      this.validator.decodeAlone(value, nowMs, nowMs, (fault) => (reason ??= fault));
      if (reason === undefined) {
        records.push({ value });
        continue;
      }
      rejected.push({ index, reason: timeNote && reason.startsWith('The time') ? `${reason}, ${timeNote}` : reason });
      if (writesRefused) records.push({ value: value.length > MAX_REFUSED_BYTES ? cutShort(value) : value });
    }
    return { records, rejected, heldBytes: bytes + items.length * RECORD_OVERHEAD_BYTES };
  }
}

/** No longer JSON, so the pipeline lists it as invalid, and quotes these first words. */
function cutShort(event: Buffer): Buffer {
  return Buffer.concat([Buffer.from(`Cut from ${event.length} bytes: `), event], MAX_REFUSED_BYTES);
}

function tooMuch(what: string): Problem {
  return new Problem(413, `The request ${what}. Send it in smaller requests.`);
}
