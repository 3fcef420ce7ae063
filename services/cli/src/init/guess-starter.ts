// Guesses at what a sample's keys are for. A known shape decides first, then names, and a name counts only if the values fit.
import type { FileConventions } from '@windrow/files';
import { FieldList, sourcesOf } from './field-list';
import { guessItems } from './guess-items';
import { guessMeasures } from './guess-measures';
import { guessPages } from './guess-pages';
import { guessTime, isTime } from './guess-time';
import { guessId, guessVisitor, type VisitorGuess } from './guess-visitor';
import type { SampledKey } from './key-census';
import { allNamed, words } from './key-names';
import { NEARLY_ALL, shareOf, typeOf, withFallbacks } from './key-values';
import { keysAt, type Shape, shapeOf } from './known-shapes';
import type { Sample } from './sample';
import { OWN_COLUMNS, type Starter } from './starter';

const GROUPS = words`event event_name event_type action type category country status`;
const MAX_FIELDS = 40;
const MAX_GROUP_CHARACTERS = 250;
const MAX_GROUPS = 100;

export function guessStarter(sample: Sample, { dateOrder, timeZone }: FileConventions = {}): Starter {
  const { events, split } = sample;
  const ofEvent = sample.keys.filter(({ each }) => each === undefined);
  const shape = shapeOf(ofEvent);
  const scalars = ofEvent.filter((key) => typeOf(key) !== undefined);

  const time = guessTime(scalars, keysAt(scalars, shape?.time), { ...sample, dateOrder });
  const timeSources = time.keys.flatMap(sourcesOf);
  const timePath = timeSources.length === 1 && typeof timeSources[0] === 'string' ? timeSources[0] : undefined;
  // A field with the time's name would be read in its place.
  const list = new FieldList(ofEvent, [...OWN_COLUMNS, timePath ?? 'timestamp']);
  const free = (): SampledKey[] => scalars.filter((key) => !list.has(key) && !isTime(key));

  const who = declareVisitor(free(), shape, events, list);
  const ids = shape?.id === undefined ? guessId(free()) : withFallbacks(keysAt(free(), shape.id));
  const id = ids.length > 0 && who.visitor !== undefined ? list.read(ids, undefined, { type: 'text' }) : undefined;
  const timeField =
    time.keys.length > 0 && !timePath ? list.read(time.keys, 'event_time', { type: 'text' }) : undefined;
  const texts = free().filter((key) => typeOf(key) === 'text');
  const pages = guessPages(texts, shape, list);
  const groups = groupKeysOf(free(), shape, events);
  const groupBy = groups.length > 0 ? list.read(groups) : undefined;
  const measured = guessMeasures(
    shape?.measures ? keysAt(free(), shape.measures) : free(),
    shape?.measures !== undefined,
  );
  const measuredFields = measured.map(({ key }) => list.read([key]));
  const items = guessItems(sample.keys, list);

  // Where there is not room for all, a key that never varies is the least loss.
  const rest = scalars.filter((key) => !list.has(key) && key.path !== timePath);
  const room = Math.max(0, MAX_FIELDS - list.fields.length);
  const kept = rest.toSorted((a, b) => Number(b.values.size > 1) - Number(a.values.size > 1)).slice(0, room);
  for (const key of rest.filter((it) => kept.includes(it))) list.read([key]);

  return {
    ...who,
    ...pages,
    shape: shape?.name,
    time: timePath ?? timeField,
    timeFormat: time.format,
    timeZone,
    split,
    id,
    fields: list.fields,
    omittedKeys: rest.length - kept.length,
    groupBy,
    items,
    measures: measured.map(({ aggregate }, index) => {
      const field = measuredFields[index];
      return { name: list.freeName(`${aggregate === 'sum' ? 'total' : 'mean'} ${field}`), aggregate, field };
    }),
  };
}

function declareVisitor(
  keys: readonly SampledKey[],
  shape: Shape | undefined,
  events: number,
  list: FieldList,
): Pick<Starter, 'visitor' | 'isVisitorInDoubt' | 'isAnonymous'> {
  const known = keysAt(keys, shape?.visitor);
  const guess: VisitorGuess = known.length > 0 ? { keys: withFallbacks(known) } : guessVisitor(keys, events);
  if (guess.keys.length === 0) return {};
  const from = shape?.needsAllVisitorKeys ? shape.visitor : guess.keys.flatMap(sourcesOf);
  return {
    visitor: list.read(guess.keys, from.length > 1 ? 'visitor' : undefined, { type: 'text', from }),
    isVisitorInDoubt: guess.isInDoubt,
    isAnonymous: shape?.isAnonymous ?? new Set(guess.keys.flatMap(({ holders }) => [...holders])).size < events,
  };
}

/** What says most of the kind of an event: a usual name, or else few values that come again and again. */
function groupKeysOf(keys: readonly SampledKey[], shape: Shape | undefined, events: number): SampledKey[] {
  const known = withFallbacks(keysAt(keys, shape?.group));
  if (known.length > 0) return known;
  const able = keys.filter(
    (key) =>
      (typeOf(key) === 'text' || typeOf(key) === 'integer') &&
      key.count >= NEARLY_ALL * events &&
      shareOf(key, (value) => value.length > MAX_GROUP_CHARACTERS) === 0,
  );
  const repeating = able.filter(
    ({ values, count }) => values.size > 1 && values.size <= Math.min(MAX_GROUPS, count / 2),
  );
  const codes = repeating.filter((key) => guessMeasures([key], false).length === 0);
  return [...allNamed(able, GROUPS), ...repeating.filter((key) => typeOf(key) === 'text'), ...codes].slice(0, 1);
}
