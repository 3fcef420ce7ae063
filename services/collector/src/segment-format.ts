import { timeFieldOf } from '@windrow/fields';
import { Problem } from '@windrow/http';
import { eventKeysOf, recordKeysOf } from '@windrow/pipeline';
import type { Plan } from '@windrow/plan';
import { CallTimes } from './call-times';
import type { Format, Parcel, PipelineRecord } from './format';
import type { CountryDatabase } from './geoip/country-database';
import { type EventKeys, fill, type Keys, keysToFill } from './keys-to-fill';
import { MAX_EVENTS_PER_REQUEST } from './limits';
import { elementsOf, type Members, membersOf, type Raw, rawOfMembers, textOf } from './raw-json';
import type { Sender } from './sender';
import { valueAt } from './value-at';

export const SEGMENT_CALLS = ['batch', 'track', 'page', 'screen', 'identify', 'group', 'alias'] as const;
export type SegmentCall = (typeof SEGMENT_CALLS)[number];

/** The key, the visitor's address, and what only concerns Segment's own servers. */
const UNKEPT_MEMBERS = ['writeKey', 'ip', 'request_ip', 'integrations', '_metadata'];
/** Finds addresses in a call that is too broken to be taken apart. */
const ADDRESS_MEMBER = /("(?:request_)?ip"\s*:\s*)"[^"]*"/g;
/** A call's ids, each with the name that it has in Segment's warehouses and in the tracker's events. */
const ID_NAMES = [
  ['userId', 'user_id'],
  ['anonymousId', 'anonymous_id'],
  ['messageId', 'message_id'],
] as const;
/**
 * A property with one of these names is likely to describe something else, such as a product. Taken for the event's id,
 * it would make every later view of that product a duplicate.
 */
const VAGUE_KEYS = new Set(['id', 'uuid', 'event', 'name', 'type', 'timestamp', 'originalTimestamp']);

/** What a request says of all its items. */
interface Envelope {
  readonly context: Members;
  readonly sentAt: Raw | undefined;
  readonly receivedAtMs: number;
  readonly sender: Sender;
}

/** Segment's wire format, for one of its routes. */
export class SegmentFormat implements Format {
  readonly writesRefused = true;
  private readonly keys: EventKeys;
  private readonly times: CallTimes;
  private readonly readKeys: ReadonlySet<string>;
  /** Properties become fields. They also stay where they were, for a pipeline that looks there. */
  private readonly keepsProperties: boolean;
  /** The pipeline names the ids that it wants and admits events without them, so no other id may stand in. */
  private readonly leavesAnonymous: boolean;
  /** What a field makes into a time need not look like one, so only a time at a plain path can be judged here. */
  private readonly hasPlainTime: boolean;

  constructor(
    plan: Plan,
    private readonly call: SegmentCall,
    private readonly countries: CountryDatabase | undefined,
  ) {
    const { input, fields } = plan;
    this.keys = keysToFill(plan, 'call');
    this.times = new CallTimes(input);
    this.readKeys = new Set([...eventKeysOf(plan), ...recordKeysOf(plan).flatMap((keys) => keys.slice(0, 1))]);
    this.keepsProperties = [...this.readKeys].some((path) => /^properties($|[.[])/.test(path));
    this.leavesAnonymous = !!input.anonymous && ID_NAMES.flat().some((name) => this.keys.visitor.includes(name));
    this.hasPlainTime = timeFieldOf(input, fields) === undefined;
  }

  open(body: Raw, sender: Sender, receivedAtMs: number): Parcel {
    const members = membersOf(body);
    if (members === undefined) throw new Problem(400, 'The body is not a JSON object. Is it cut short?');
    const items = this.call === 'batch' ? elementsOf(members.get('batch') ?? '', MAX_EVENTS_PER_REQUEST) : [body];
    if (items === undefined) throw new Problem(400, 'The body needs a "batch", which is a JSON array of calls.');
    const envelope: Envelope = {
      context: membersOf(members.get('context')) ?? new Map(),
      sentAt: valueAt(members, 'sentAt'),
      receivedAtMs,
      sender,
    };
    return { writeKey: textOf(members.get('writeKey')), items, recordOf: (item) => this.recordOf(item, envelope) };
  }

  private recordOf(item: Raw, envelope: Envelope): PipelineRecord {
    const call = membersOf(item);
    if (call === undefined) return { json: item.replace(ADDRESS_MEMBER, '$1null') };
    const { keys } = this;
    const context = new Map([...envelope.context, ...(membersOf(call.get('context')) ?? [])]);
    const country = this.countryOf(call, context, envelope.sender);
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
    fill(event, keys.country, country);
    put(event, keys.event, name);
    this.putIds(event, call);

    const { time, timeNote } = this.times.timeOf(call, envelope.sentAt, envelope.receivedAtMs);
    if (this.hasPlainTime && !this.times.isTime(valueAt(event, keys.time[0]))) event.set(keys.time[0], time);
    else put(event, keys.time, time);
    const isCallsTime = keys.time.some((key) => event.get(key) === time);
    return { json: rawOfMembers(event), timeNote: isCallsTime ? timeNote : undefined };
  }

  private putIds(event: Members, call: Members): void {
    const { visitor, id } = this.keys;
    for (const [name, otherName] of ID_NAMES) {
      const value = valueAt(call, name);
      // A property called userId may be someone else's, such as that of the user who was followed.
      if (value !== undefined && (visitor.includes(name) || id.includes(name))) event.set(name, value);
      if (this.readKeys.has(otherName)) fill(event, [otherName], value);
    }
    const visitorKeys = this.leavesAnonymous ? visitor.filter((key) => VAGUE_KEYS.has(key)) : visitor;
    put(event, visitorKeys, valueAt(call, 'anonymousId') ?? valueAt(call, 'userId'));
    put(event, id, valueAt(call, 'messageId'));
  }

  private countryOf(call: Members, context: Members, sender: Sender): Raw | undefined {
    const own = valueAt(context, 'location.country');
    if (own !== undefined) return own;
    const address = textOf(valueAt(context, 'ip') ?? valueAt(call, 'ip') ?? valueAt(call, 'request_ip'));
    // Whoever names an address sends for someone else, or hides its own as 0.0.0.0. The request's is then of no use.
    if (address !== undefined && this.countries !== undefined) return this.countries.countryAt(address);
    return sender.country ?? (context.get('direct') === 'true' ? sender.callerCountry : undefined);
  }

  private nameOf(call: Members): Raw | undefined {
    const type = this.call === 'batch' ? (valueAt(call, 'type') ?? '"track"') : `"${this.call}"`;
    if (type !== '"track"') return type === '"page"' ? '"page_view"' : type;
    const name = valueAt(call, 'event');
    return name === '"Experiment Viewed"' ? '"exposure"' : name;
  }
}

/** Fills in a part of the call itself. Under a vague key, it also takes the place of a property. */
function put(event: Members, keys: Keys, value: Raw | undefined): void {
  const vague = keys.find((key) => VAGUE_KEYS.has(key));
  if (vague !== undefined && value !== undefined) event.set(vague, value);
  else fill(event, keys, value);
}
