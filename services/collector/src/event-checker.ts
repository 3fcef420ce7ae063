import { Validator } from '@windrow/engine';
import { EventBatch } from '@windrow/events';
import { Problem } from '@windrow/http';
import type { OutgoingRecord } from '@windrow/log';
import type { Plan } from '@windrow/plan';
import type { Parcel } from './format';
import { MAX_EVENTS_PER_REQUEST, MAX_RECORD_BYTES, MAX_UNFOLDED_BYTES } from './limits';
import { SplitRecords } from './split-records';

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
  readonly accepted: number;
  readonly rejected: Rejection[];
  /** About how much memory these take. */
  readonly heldBytes: number;
}

/** Tells a request's valid events from its invalid ones, just as the route stage will. */
export class EventChecker {
  private readonly validator: Validator;
  private readonly splitRecords: SplitRecords;

  constructor(
    plan: Plan,
    private readonly topic: string,
  ) {
    this.validator = new Validator(plan, new EventBatch(plan.fields));
    this.splitRecords = new SplitRecords(plan);
  }

  check(parcel: Parcel, writesRefused: boolean, nowMs: number): Checked {
    if (parcel.items.length > MAX_EVENTS_PER_REQUEST) throw tooManyEvents();
    const records: OutgoingRecord[] = [];
    const rejected: Rejection[] = [];
    let [events, bytes] = [0, 0];
    for (const item of parcel.items) {
      const { json, timeNote } = parcel.recordOf(item);
      bytes += json.length;
      if (bytes > MAX_UNFOLDED_BYTES) throw tooMuch(`unfolds to more than ${MAX_UNFOLDED_BYTES} bytes of events`);
      const whole = Buffer.from(json, 'latin1');
      const faults = this.faultsOf(whole, nowMs);
      for (const reason of faults) {
        const index = events++;
        if (reason === undefined) continue;
        rejected.push({ index, reason: timeNote && reason.startsWith('The time') ? `${reason}, ${timeNote}` : reason });
      }
      if (events > MAX_EVENTS_PER_REQUEST) throw tooManyEvents();
      const value = this.partToWrite(whole, faults, writesRefused);
      if (value !== undefined) records.push({ value });
    }
    const heldBytes = bytes + Math.max(events, parcel.items.length) * RECORD_OVERHEAD_BYTES;
    return { records, accepted: events - rejected.length, rejected, heldBytes };
  }

  /** For each event of a record, why it is invalid, if it is. A record that cannot be taken apart is one event. */
  private faultsOf(record: Buffer, nowMs: number): (string | undefined)[] {
    const faults: (string | undefined)[] = [];
    this.validator.decodeAlone(record, nowMs, nowMs, (fault) => faults.push(fault), { topic: this.topic });
    return faults;
  }

  private partToWrite(
    record: Buffer,
    faults: readonly (string | undefined)[],
    writesRefused: boolean,
  ): Buffer | undefined {
    if (writesRefused && record.length <= MAX_REFUSED_BYTES) return record;
    if (!faults.includes(undefined)) return writesRefused ? cutShort(record) : undefined;
    const keepValid = (event: string, index: number): string | undefined => (faults[index] ? undefined : event);
    const valid = faults.some(Boolean)
      ? Buffer.from(this.splitRecords.edit(record.toString('latin1'), keepValid), 'latin1')
      : record;
    // It cannot be cut in two here: events that share their record's id would then be duplicates of each other.
    if (valid.length > MAX_RECORD_BYTES) throw tooMuch(`has a record of more than ${MAX_RECORD_BYTES} bytes`);
    return valid;
  }
}

/** No longer JSON, so the pipeline lists it as invalid, and quotes these first words. */
function cutShort(event: Buffer): Buffer {
  return Buffer.concat([Buffer.from(`Cut from ${event.length} bytes: `), event], MAX_REFUSED_BYTES);
}

function tooManyEvents(): Problem {
  return tooMuch(`has more than ${MAX_EVENTS_PER_REQUEST} events`);
}

function tooMuch(what: string): Problem {
  return new Problem(413, `The request ${what}. Send it in smaller requests.`);
}
