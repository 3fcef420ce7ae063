import { sourcesOf, timeFieldOf } from '@windrow/fields';
import { keysOfField } from '@windrow/pipeline';
import type { Plan } from '@windrow/plan';
import { keyOfText, type Members, type Raw } from './raw-json';
import { valueAt } from './value-at';

const USUAL_NAMES = ['event', 'variation', 'url', 'referrer', 'user_agent', 'country'] as const;
type UsualName = (typeof USUAL_NAMES)[number];

/** The paths at which a pipeline looks for one thing, in order. With none, the collector has nowhere to put it. */
export type Keys = readonly string[];

/** Where a pipeline looks for each thing that the collector may put into an event. */
export type EventKeys = Readonly<Record<UsualName | 'visitor' | 'time' | 'id', Keys>>;

/** A Segment call is a record by itself, and so its own envelope. An event may be one of many in a record. */
export function keysToFill(plan: Plan, target: 'call' | 'event'): EventKeys {
  const { input, fields } = plan;
  const pathsOf = (name: string): string[] => {
    const field = fields.find((it) => it.name === name);
    // What such a field reads is some other thing, such as the locale that a country is cut from.
    if (field?.from === undefined || (field.derive ?? field.extract ?? field.lookup) !== undefined) return [name];
    const ofEnvelope = sourcesOf(field).flatMap((it) =>
      typeof it === 'object' && 'envelope' in it ? it.envelope : [],
    );
    // A value in the event could hide the one that its envelope has.
    return target === 'event' && ofEnvelope.length > 0 ? [] : [...keysOfField(plan, name), ...ofEnvelope];
  };
  const keysOf = (name: string): Keys => pathsOf(name).map(keyOfText);
  return {
    ...(Object.fromEntries(USUAL_NAMES.map((name) => [name, keysOf(name)])) as Record<UsualName, Keys>),
    visitor: keysOf(input.visitor),
    time: timeFieldOf(input, fields) ? keysOf(input.time) : [keyOfText(input.time)],
    id: input.id ? keysOf(input.id.field) : [],
  };
}

/** What the event says itself comes first, at whichever of the keys it says it. */
export function fill(event: Members, keys: Keys, value: Raw | undefined): void {
  if (value === undefined || keys.length === 0) return;
  if (keys.every((key) => valueAt(event, key) === undefined)) event.set(keys[0], value);
}
