import { readTimeMs } from '@windrow/events';
import { Problem } from '@windrow/http';
import { eventKeysOf } from '@windrow/pipeline';
import type { Plan } from '@windrow/plan';
import type { Format, Parcel, PipelineEvent } from './format';
import { type EventKeys, fill, keysToFill } from './keys-to-fill';
import { MAX_EVENTS_PER_REQUEST } from './limits';
import { elementsOf, type Members, membersOf, type Raw, rawOfMembers, textOf, valueAt } from './raw-json';
import type { Sender } from './sender';

export const SEGMENT_CALLS = ['batch', 'track', 'page', 'screen', 'identify', 'group', 'alias'] as const;
export type SegmentCall = (typeof SEGMENT_CALLS)[number];

/** The key, the visitor's address, and what only concerns Segment's own servers. */
const UNKEPT_MEMBERS = ['writeKey', 'ip', 'request_ip', 'integrations', '_metadata'];
/** What ISO 8601 can spell with four digits for the year. */
const [FIRST_TIME_MS, LAST_TIME_MS] = [Date.parse('0001-01-01T00:00:00Z'), Date.parse('9999-12-31T00:00:00Z')];

/** What a request says of all its items. */
interface Envelope {
  readonly context: Members;
  readonly sentAtMs: number;
  readonly receivedAtMs: number;
  readonly sender: Sender;
}

/** Segment's wire format, for one of its routes. */
export class SegmentFormat implements Format {
  readonly writesRefused = true;
  private readonly keys: EventKeys;
  /** Properties become fields. They also stay where they were, for a pipeline that looks there. */
  private readonly keepsProperties: boolean;

  constructor(
    plan: Plan,
    private readonly call: SegmentCall,
  ) {
    this.keys = keysToFill(plan);
    this.keepsProperties = eventKeysOf(plan).some((path) => path.split('.')[0] === 'properties');
  }

  open(body: Raw, sender: Sender, receivedAtMs: number): Parcel {
    const members = membersOf(body);
    if (members === undefined) throw new Problem(400, 'The body is not a JSON object. Is it cut short?');
    const items = this.call === 'batch' ? elementsOf(members.get('batch') ?? '', MAX_EVENTS_PER_REQUEST) : [body];
    if (items === undefined) throw new Problem(400, 'The body needs a "batch", which is a JSON array of calls.');
    const envelope: Envelope = {
      context: membersOf(members.get('context')) ?? new Map(),
      sentAtMs: timeMsOf(valueAt(members, 'sentAt')),
      receivedAtMs,
      sender,
    };
    return { writeKey: textOf(members.get('writeKey')), items, eventOf: (item) => this.eventOf(item, envelope) };
  }

  private eventOf(item: Raw, envelope: Envelope): PipelineEvent {
    const call = membersOf(item);
    if (call === undefined) return { json: item };
    const { keys } = this;
    const context = new Map([...envelope.context, ...(membersOf(call.get('context')) ?? [])]);
    context.delete('ip');

    const event = new Map(call);
    for (const key of UNKEPT_MEMBERS) event.delete(key);
    if (!this.keepsProperties) event.delete('properties');
    if (event.has('context') || context.size > 0) event.set('context', rawOfMembers(context));
    for (const [key, value] of membersOf(call.get('properties')) ?? []) event.set(key, value);

    const name = this.nameOf(call);
    if (name === '"exposure"') fill(event, keys.variation, valueAt(event, 'variation_id'));
    fill(event, keys.url, valueAt(context, 'page.url'));
    fill(event, keys.referrer, valueAt(context, 'page.referrer'));
    fill(event, keys.user_agent, valueAt(context, 'userAgent') ?? envelope.sender.userAgent);
    fill(event, keys.country, valueAt(context, 'location.country') ?? envelope.sender.country);

    // Last, so that a property which happens to have one of these names does not take its place.
    const { time, timeNote } = timeOf(call, envelope);
    for (const [key, value] of [
      [keys.event, name],
      [keys.visitor, valueAt(call, 'anonymousId') ?? valueAt(call, 'userId')],
      [keys.id, valueAt(call, 'messageId')],
      [keys.time, time],
    ]) {
      if (key !== undefined && value !== undefined) event.set(key, value);
    }
    return { json: rawOfMembers(event), timeNote };
  }

  private nameOf(call: Members): Raw | undefined {
    const type = this.call === 'batch' ? (valueAt(call, 'type') ?? '"track"') : `"${this.call}"`;
    if (type !== '"track"') return type === '"page"' ? '"page_view"' : type;
    const name = valueAt(call, 'event');
    return name === '"Experiment Viewed"' ? '"exposure"' : name;
  }
}

/** A client's clock may be wrong, but it still measures how long before sending an event happened. */
function timeOf(call: Members, { sentAtMs, receivedAtMs }: Envelope): { time: Raw; timeNote?: string } {
  const given = valueAt(call, 'timestamp') ?? valueAt(call, 'originalTimestamp');
  if (given === undefined) return { time: rawOfTime(receivedAtMs) };
  const ownSentAt = valueAt(call, 'sentAt');
  if (ownSentAt !== undefined) sentAtMs = timeMsOf(ownSentAt);
  const ageMs = sentAtMs - timeMsOf(given);
  if (Number.isNaN(ageMs)) return { time: given };
  return { time: rawOfTime(receivedAtMs - ageMs), timeNote: `as corrected by sentAt, ${rawOfTime(sentAtMs)}` };
}

/** NaN if it is no time. */
function timeMsOf(raw: Raw = ''): number {
  const bytes = Buffer.from(textOf(raw) ?? raw);
  return bytes.length === 0 ? NaN : readTimeMs(bytes, 0, bytes.length);
}

/** Not a number: a pipeline tells a number's unit by its size, and could take an absurd time for a likely one. */
function rawOfTime(timeMs: number): Raw {
  return `"${new Date(Math.min(Math.max(timeMs, FIRST_TIME_MS), LAST_TIME_MS)).toISOString()}"`;
}
