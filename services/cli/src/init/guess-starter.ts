// Guesses at what a sample's keys are for: first by their names, likeliest first, and then by their values.

import { checkColumnName } from '@windrow/operators';
import { checkFieldName } from '@windrow/pipeline';
import type { Sample, SampledKey } from './sample';
import { OWN_COLUMNS, type Starter, type StarterField } from './starter';

/** `uuid` comes late, since some trackers call an event's own id so. */
const VISITORS = words`visitor_id visitor anonymous_id distinct_id user_pseudo_id user_id client_id customer_id
  device_id uuid uid user username customer member_id email session_id ip`;
const TIMES = words`timestamp event_time event_timestamp occurred_at time ts datetime created_at date`;
const IDS = words`event_id message_id insert_id event_uuid uuid id request_id`;
const PAGES = words`url page_url page path page_path`;
const GROUPS = [...words`event event_name event_type action type`, ...PAGES, ...words`category country`];
const USER_AGENTS = words`user_agent ua`;

const LIKE_A_TIME = /(^|_)(ts|at|epoch)$|time|date/;
const LIKE_AN_ID = /(^|_)(id|uuid|zip|postcode|code|sku|phone|version|status)$/;
const ADDS_UP = /(^|_)(revenue|amount|price|total|value|cost|spend|spent|quantity|qty|count|bytes)($|_)/;

/** The share of values from which a key counts as always there, always a time, or always new. */
const NEARLY_ALL = 0.9;
const MAX_FIELDS = 40;
const MAX_MEASURES = 3;
const MAX_NAME_BYTES = 40;
const MAX_GROUP_CHARACTERS = 250;
const MAX_GROUPS = 100;

/** Undefined if nothing could name a visitor. */
export function guessStarter({ events, keys }: Sample): Starter | undefined {
  const free = new Set(keys.filter((key) => typeOf(key) !== undefined));
  const take = (key: SampledKey | undefined): SampledKey | undefined => {
    if (key !== undefined) free.delete(key);
    return key;
  };
  const freeKeys = (...tests: ((key: SampledKey) => boolean)[]): SampledKey[] =>
    [...free].filter((key) => tests.every((test) => test(key)));
  const isUsual = (key: SampledKey): boolean => key.count >= NEARLY_ALL * events;
  const isUnique = (key: SampledKey): boolean => key.values.size >= NEARLY_ALL * key.count;
  const isText = (key: SampledKey): boolean => typeOf(key) === 'text';
  const canIdentify = (key: SampledKey): boolean => isText(key) || typeOf(key) === 'integer';

  const times = freeKeys(isTime).sort((a, b) => b.count - a.count);
  const time = take(named(times.filter(isUsual), TIMES) ?? times.at(0));

  const namedVisitor = named(freeKeys(canIdentify, isUsual), VISITORS) ?? named(freeKeys(canIdentify), VISITORS);
  const visitor = take(
    namedVisitor ??
      mostVaried(freeKeys(isText, isUsual, (key) => !isUnique(key) && LIKE_AN_ID.test(snakeCase(key.path)))) ??
      mostVaried(freeKeys(isText, isUsual)) ??
      mostVaried(freeKeys(canIdentify)),
  );
  if (visitor === undefined) return undefined;
  // `product.id` is no event's id, and taking it for one would drop events.
  const id = take(named(freeKeys(canIdentify, isUnique), IDS, 'whole'));

  const groups = freeKeys(isText, isUsual, (key) => key.longest <= MAX_GROUP_CHARACTERS && !isTime(key));
  const group =
    named(groups, GROUPS) ??
    groups.find(({ values, count }) => values.size > 1 && values.size <= Math.min(MAX_GROUPS, count / 2));
  const page = named(freeKeys(isText), PAGES);
  const userAgent = named(freeKeys(isText), USER_AGENTS);
  const addsUp = (key: SampledKey): boolean => ADDS_UP.test(snakeCase(key.path));
  const measures = freeKeys((key) => !isTime(key) && (typeOf(key) === 'integer' || typeOf(key) === 'decimal'))
    .sort((a, b) => Number(addsUp(b)) - Number(addsUp(a)))
    .slice(0, MAX_MEASURES);

  // A field with the time's name would be read in its place.
  const nameFor = namer([...OWN_COLUMNS, time?.path ?? 'timestamp']);
  const declared = [...new Set([visitor, id, group, page, ...measures, ...free])].filter((key) => key !== undefined);
  const fields = new Map<SampledKey | undefined, StarterField>();
  for (const key of declared.slice(0, MAX_FIELDS)) {
    const type = key === visitor || key === id ? 'text' : (typeOf(key) ?? 'text');
    fields.set(key, { name: nameFor(shortName(key, keys)), type, from: key.path });
  }
  const nameOf = (key: SampledKey): string => (fields.get(key) as StarterField).name;
  // A derived field's source is first looked for among the fields, so it goes by that name if it has one.
  const derived = (['browser', 'device'] as const).flatMap((derive): StarterField[] =>
    userAgent && fields.has(userAgent)
      ? [{ name: nameFor(derive), type: 'text', from: nameOf(userAgent), derive }]
      : [],
  );

  return {
    visitor: nameOf(visitor),
    isVisitorInDoubt: namedVisitor === undefined,
    time: time?.path,
    id: id && nameOf(id),
    fields: [...fields.values(), ...derived],
    omittedKeys: declared.length - fields.size,
    groupBy: group && nameOf(group),
    page: page && nameOf(page),
    measures: measures.map((key) => ({
      name: nameFor(`${addsUp(key) ? 'total' : 'mean'} ${nameOf(key)}`),
      aggregate: addsUp(key) ? 'sum' : 'mean',
      field: nameOf(key),
    })),
  };
}

/** The type that takes every value that was seen, if one does. */
function typeOf({ kinds, path }: SampledKey): StarterField['type'] | undefined {
  if (kinds.has('other')) return undefined;
  if (kinds.has('boolean')) return kinds.size === 1 ? 'boolean' : undefined;
  const name = snakeCase(path);
  if (kinds.has('text') || LIKE_AN_ID.test(name)) return 'text';
  // Money that happens to be whole in the sample will not stay so.
  return kinds.has('decimal') || /revenue|amount|price|total|value|cost/.test(name) ? 'decimal' : 'integer';
}

/** Many a number is of a time's size, so a number needs the name for it too. */
function isTime({ times, count, kinds, path }: SampledKey): boolean {
  return times >= NEARLY_ALL * count && (kinds.has('text') || LIKE_A_TIME.test(snakeCase(path)));
}

/** The key with the earliest of these names, as its whole path or else as the end of it. */
function named(keys: readonly SampledKey[], names: readonly string[], only?: 'whole'): SampledKey | undefined {
  const spellings = only ? [lettersOf] : [lettersOf, (path: string) => lettersOf(lastStep(path))];
  return names
    .flatMap((name) => spellings.flatMap((spell) => keys.filter(({ path }) => spell(path) === lettersOf(name))))
    .at(0);
}

function mostVaried(keys: SampledKey[]): SampledKey | undefined {
  return keys.sort((a, b) => b.values.size - a.values.size).at(0);
}

/** `revenue` for `properties.revenue`, unless another key ends so too, or the end says little by itself. */
function shortName({ path }: SampledKey, keys: readonly SampledKey[]): string {
  const end = lastStep(path);
  const isClear = !/^(id|name|type|\d*)$/i.test(end) && keys.filter((key) => lastStep(key.path) === end).length === 1;
  return isClear ? end : path;
}

/** Gives names that will do for a field and for a column, and never the same one twice. */
function namer(reserved: readonly string[]): (wish: string) => string {
  const taken = new Set(reserved);
  return (wish) => {
    const letters = [...snakeCase(wish).replace(/^(?!\p{L})/u, 'field_')];
    while (Buffer.byteLength(letters.join('')) > MAX_NAME_BYTES) letters.pop();
    const stem = letters.join('').replace(/_$/, '');
    let name = stem;
    for (let n = 2; taken.has(name) || checkFieldName(name) || checkColumnName(name); n++) name = `${stem}_${n}`;
    taken.add(name);
    return name;
  };
}

function snakeCase(text: string): string {
  const parted = text.replace(/(?<=\p{Ll})(?=\p{Lu})/gu, ' ').toLowerCase();
  return (parted.normalize().match(/[\p{L}\p{M}\p{N}]+/gu) ?? []).join('_');
}

function lettersOf(path: string): string {
  return snakeCase(path).replaceAll('_', '');
}

function lastStep(path: string): string {
  return path.slice(path.lastIndexOf('.') + 1);
}

function words([text]: TemplateStringsArray): string[] {
  return text.split(/\s+/);
}
