import { keysOfField, timeKeysOf } from '@windrow/pipeline';
import type { Plan } from '@windrow/plan';
import { keyOfText, type Members, type Raw, valueAt } from './raw-json';

const USUAL_NAMES = ['event', 'variation', 'url', 'referrer', 'user_agent', 'country'] as const;

/** Where a pipeline looks for each thing that the collector may put into an event. */
export type EventKeys = Readonly<Record<(typeof USUAL_NAMES)[number] | 'visitor' | 'time', string> & { id?: string }>;

export function keysToFill(plan: Plan): EventKeys {
  const { input, fields } = plan;
  const keyOf = (name: string): string =>
    keyOfText(
      (fields.some((field) => field.name === name && !field.derive && !field.lookup) &&
        keysOfField(plan, name).at(0)) ||
        name,
    );
  const usual = Object.fromEntries(USUAL_NAMES.map((name) => [name, keyOf(name)]));
  return {
    ...(usual as Record<(typeof USUAL_NAMES)[number], string>),
    visitor: keyOf(input.visitor),
    time: keyOfText(timeKeysOf(plan).at(0) ?? input.time),
    id: input.id && keyOf(input.id.field),
  };
}

/** What the event says itself comes first. */
export function fill(event: Members, key: string, value: Raw | undefined): void {
  if (value !== undefined && valueAt(event, key) === undefined) event.set(key, value);
}
