import type { SampledKey } from './key-census';
import { allNamed, ownName, words } from './key-names';
import { mostlyMatches, NEARLY_ALL, typeOf, withFallbacks } from './key-values';

/** Likeliest first. `uuid` comes late, since some trackers call an event's own id so. */
const PEOPLE = words`visitor_id visitor anonymous_id distinct_id user_pseudo_id domain_userid user_id client_id
  customer_id device_id uuid uid user username customer member_id email`;
/** These tell visitors apart only roughly, so they never stand in for a better key. */
const STAND_INS = words`session_id ip ip_address client_ip remote_addr remote_ip device_ip user_ip`;
const OWN_IDS = words`event_id message_id insert_id event_uuid`;
/** `product.id` is no event's id, and taking it for one would drop events. */
const TOP_LEVEL_IDS = words`uuid id request_id`;
const OF_A_THING = /(product|item|sku|order|page|site|app|campaign|ad|event|message|request|category|store|shop)_?id$/;
/** An IP address, a mail address, or a long token such as a UUID. */
const IDENTIFYING = /^(\d+(\.\d+){3}|[\da-f]*(:[\da-f]*){2,7}|[^@\s]+@[^@\s]+|(?=.*\d)[\w-]{8,64})$/i;
/** Fewer values say too little of how they are spread. */
const MIN_TELLING_VALUES = 20;

export interface VisitorGuess {
  /** To be tried in turn. None if nothing tells visitors apart. */
  readonly keys: readonly SampledKey[];
  readonly isInDoubt?: boolean;
}

export function guessVisitor(keys: readonly SampledKey[], events: number): VisitorGuess {
  const able = keys.filter(canIdentify);
  const isUsual = (key: SampledKey): boolean => key.count >= NEARLY_ALL * events;
  const people = allNamed(able, PEOPLE);
  const named = [...people, ...allNamed(able, STAND_INS)];
  // A `uuid` that never repeats is the event's own, if anything else can be the visitor.
  const isEventUuid = (key: SampledKey): boolean =>
    ownName(key) === 'uuid' && key.count >= MIN_TELLING_VALUES && isUnique(key);
  const sound = named.filter((key) => !isMostlyOneValue(key) && !isEventUuid(key));
  const chain = withFallbacks(people.filter((key) => sound.includes(key)));
  const isChainUsual = new Set(chain.flatMap(({ holders }) => [...holders])).size >= NEARLY_ALL * events;
  const best =
    (isChainUsual ? (chain.find(isUsual) ?? chain[0]) : sound.find(isUsual)) ??
    sound.at(0) ??
    named.find(isUsual) ??
    named.at(0);
  if (best !== undefined) {
    return { keys: withFallbacks([best, ...(people.includes(best) ? people.filter((key) => !isEventUuid(key)) : [])]) };
  }

  const likely = able.filter((key) => {
    const name = ownName(key);
    const looksRight = name.endsWith('_id') || (key.kinds.has('text') && mostlyMatches(key, IDENTIFYING));
    return isUsual(key) && looksRight && !OF_A_THING.test(name) && !TOP_LEVEL_IDS.includes(name);
  });
  likely.sort((a, b) => Number(isUnique(a)) - Number(isUnique(b)) || b.values.size - a.values.size);
  return { keys: likely.slice(0, 1), isInDoubt: true };
}

/** The keys of the event's own id, to be tried in turn. */
export function guessId(keys: readonly SampledKey[]): SampledKey[] {
  const able = keys.filter((key) => canIdentify(key) && !key.isOfEnvelope);
  // A sample may hold many retries, but a key that numbers the kinds of event has short values.
  const isRetried = (key: SampledKey): boolean => 2 * key.values.size >= key.count && mostlyMatches(key, /^.{8}/);
  const own = allNamed(able, OWN_IDS).filter((key) => isUnique(key) || isRetried(key));
  return own.length > 0 ? withFallbacks(own) : allNamed(able, TOP_LEVEL_IDS, 'whole').filter(isUnique).slice(0, 1);
}

function canIdentify(key: SampledKey): boolean {
  return typeOf(key) === 'text' || typeOf(key) === 'integer';
}

function isUnique({ values, count }: SampledKey): boolean {
  return values.size >= NEARLY_ALL * count;
}

/** As where one value stands for all who are unknown. */
function isMostlyOneValue({ values, count }: SampledKey): boolean {
  return count >= MIN_TELLING_VALUES && 2 * Math.max(...values.values()) > count;
}
