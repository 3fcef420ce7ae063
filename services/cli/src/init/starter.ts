import type { FieldType } from '@windrow/events';
import type { DerivationName } from '@windrow/fields';

/** The columns that a starter has whatever its fields. */
export const OWN_COLUMNS = ['events', 'visitors', 'landing_page', 'came_from'];

export type StarterSource = string | { readonly envelope: string };

export interface StarterField {
  readonly name: string;
  readonly type: FieldType;
  readonly from?: readonly StarterSource[];
  readonly derive?: DerivationName;
  readonly referrer?: string;
  readonly url?: string;
  readonly extract?: string;
  readonly compute?: string;
  readonly default?: number;
}

export interface Measure {
  readonly name: string;
  readonly aggregate: 'sum' | 'mean';
  readonly field: string;
}

/** The choices that make a first pipeline. `visitor`, `id`, `groupBy`, `page` and `source` name fields. */
export interface Starter {
  /** Whose events these are, if they have a known shape. */
  readonly shape?: string;
  readonly visitor?: string;
  readonly isVisitorInDoubt?: boolean;
  readonly isAnonymous?: boolean;
  /** A path, or a field. */
  readonly time?: string;
  readonly timeFormat?: string;
  readonly timeZone?: string;
  readonly split?: string | true;
  readonly id?: string;
  readonly fields: readonly StarterField[];
  /** How many more keys could have been fields. */
  readonly omittedKeys?: number;
  readonly groupBy?: string;
  readonly page?: string;
  readonly source?: string;
  /** The commonest referrer, where the URLs do not say which site is the pipeline's own. */
  readonly likelyHost?: string;
  readonly measures: readonly Measure[];
  readonly items?: { readonly each: string; readonly groupBy: string; readonly measures: readonly Measure[] };
}

/** For the events of the browser tracker. */
export const USUAL_STARTER: Starter = {
  visitor: 'uuid',
  time: 'timestamp',
  id: 'event_id',
  fields: [
    { name: 'event', type: 'text', from: ['event'] },
    { name: 'url', type: 'text', from: ['url'] },
    { name: 'revenue', type: 'decimal', from: ['revenue'] },
  ],
  groupBy: 'url',
  page: 'url',
  measures: [{ name: 'total_revenue', aggregate: 'sum', field: 'revenue' }],
};

/** The pipeline file, with comments for someone who has not read the manual. */
export function starterText(name: string, starter: Starter, schemaLocation: string): string {
  const { visitor, id, omittedKeys } = starter;
  const fields = starter.fields.filter((field) => !isBare(field) || ![visitor, id].includes(field.name));
  const lines = [
    `# yaml-language-server: $schema=${schemaLocation}`,
    '',
    "# The Postgres schema, and the prefix of the pipeline's own topics.",
    `name: ${scalar(name)}`,
    '',
    ...inputLines(name, starter),
    '',
    '# How often changed rows are written to Postgres.',
    'flushEvery: 5s',
    '',
    '# Types are text, integer, decimal, boolean and map. A value of another type makes its event invalid.',
    '# Keys that are not listed are ignored. `from` reads another key, or a path such as geo.country.',
    fields.some(({ from = [] }) => from.length > 1) && '# Of a list of keys, the first that has a value counts.',
    fields.length > 0 ? 'fields:' : 'fields: {}',
    ...fields.map(fieldLine),
    omittedKeys && `  # The sample has more keys, ${omittedKeys} of them.`,
    '',
    '# Each becomes a table in Postgres, with a row for each window and group.',
    'tables:',
    ...hourlyLines(starter),
    ...pageLines(starter),
    ...itemLines(starter),
    ...visitLines(starter),
    '',
    '# To count A/B tests, from events with experiment_id and variation:',
    '# campaigns:',
    `#   exposure: { event: exposure }`,
    `#   conversion: { event: conversion }`,
  ];
  return `${lines.filter((line) => typeof line === 'string').join('\n')}\n`;
}

/** Anything but a string is left out. */
type Line = string | false | undefined;

function inputLines(name: string, starter: Starter): Line[] {
  const { visitor, isAnonymous, time, timeFormat, timeZone, split, id, likelyHost } = starter;
  return [
    'input:',
    '  # The Kafka topics to read. `windrow dev` and `windrow send` create them.',
    `  topics: [${name}-events]`,
    ...explained('Each record holds an array of events.', 'split', split),
    visitor === undefined
      ? '  # Whose event it is. No key of the sample says so; visits and counts of visitors need one.'
      : `  # Whose event it is.${isAnonymous ? '' : ' An event without this is invalid.'}`,
    starter.isVisitorInDoubt && '  # Check this one: no key of the sample is named like a visitor.',
    visitor ? `  visitor: ${scalar(visitor)}` : '  # visitor: user_id',
    ...explained('An event without a visitor counts too, except in visits and as a visitor.', 'anonymous', isAnonymous),
    '  # A date and time, or an epoch number. An event without it takes the time at which it reached Kafka.',
    time ? `  time: ${scalar(time)}` : '  # time: timestamp',
    ...explained('How times are spelt, in Unicode date letters.', 'timeFormat', timeFormat),
    ...explained('The zone of times that name none.', 'timeZone', timeZone),
    "  # A visitor's repeated id is a duplicate, and counts once.",
    id ? `  id: ${scalar(id)}` : '  # id: event_id',
    likelyHost && '  # Your own site, which is no source of traffic. This is the commonest referrer of the sample.',
    likelyHost && `  # ownHosts: [${scalar(likelyHost)}]`,
  ];
}

function explained(comment: string, key: string, value: string | boolean | undefined): Line[] {
  return value ? [`  # ${comment}`, `  ${key}: ${value === true ? 'true' : scalar(value)}`] : [];
}

function hourlyLines({ groupBy, visitor, measures }: Starter): Line[] {
  return [
    `  ${groupBy ? `by_${groupBy}` : 'totals'}:`,
    `    groupBy: [${groupBy ? scalar(groupBy) : ''}]`,
    '    # Or { hopping: 1h, every: 5m }, or { tumbling: 1d, timeZone: Europe/Paris }.',
    '    # Grace is how long a window waits for events that are out of order.',
    '    window: { tumbling: 1h, grace: 1m }',
    '    # Columns are count, sum, mean, min, max, first, last and more. Any of them takes a condition, as in',
    `    # { count: events, where: { ${scalar(groupBy ?? visitor ?? 'event')}: [a, b] } }.`,
    ...columnLines(measures, visitor),
  ];
}

function pageLines({ page, groupBy, visitor }: Starter): Line[] {
  if (page === undefined || page === groupBy) return [];
  return [
    '  pages:',
    `    groupBy: [${scalar(page)}]`,
    '    window: { tumbling: 1h, grace: 1m }',
    ...columnLines([], visitor),
  ];
}

function itemLines({ items, groupBy }: Starter): Line[] {
  if (items === undefined) return [];
  return [
    '  items:',
    '    # Each element of this array counts as an event.',
    `    each: ${scalar(items.each)}`,
    // Without the kind of event, an item that was only looked at would add to what was sold.
    `    groupBy: [${[...(groupBy ? [groupBy] : []), items.groupBy].map(scalar).join(', ')}]`,
    '    window: { tumbling: 1d, grace: 1m }',
    ...columnLines(items.measures),
  ];
}

function visitLines({ visitor, page, source, measures }: Starter): Line[] {
  if (visitor === undefined) return [];
  return [
    '  visits:',
    `    groupBy: [${scalar(visitor)}]`,
    '    # A visit ends after 30 minutes without an event.',
    '    window: { session: 30m }',
    ...columnLines(measures),
    page && `      landing_page: { first: ${scalar(page)} }`,
    source && `      came_from: { first: ${scalar(source)} }`,
  ];
}

function columnLines(measures: readonly Measure[], visitor?: string): Line[] {
  return [
    '    columns:',
    '      events: { count: events }',
    visitor && '      visitors: { count: visitors }',
    ...measures.map(({ name, aggregate, field }) => `      ${name}: { ${aggregate}: ${scalar(field)} }`),
  ];
}

/** Whether the field needs only its type. */
function isBare({ name, from = [], derive, extract, default: fallback }: StarterField): boolean {
  return from.length === 1 && from[0] === name && (derive ?? extract ?? fallback) === undefined;
}

function fieldLine(field: StarterField): string {
  const { name, type, from = [], ...others } = field;
  if (isBare(field)) return `  ${scalar(name)}: ${type}`;
  const sources = from.map((it) => (typeof it === 'string' ? scalar(it) : `{ envelope: ${scalar(it.envelope)} }`));
  const members = [
    `type: ${type}`,
    ...(sources.length === 0 ? [] : [`from: ${sources.length === 1 ? sources[0] : `[${sources.join(', ')}]`}`]),
    ...Object.entries(others).map(([key, value]) => `${key}: ${typeof value === 'string' ? scalar(value) : value}`),
  ];
  return `  ${scalar(name)}: { ${members.join(', ')} }`;
}

/** Text as YAML. A file is normalized when it is read, so marks are escaped: a key must stay as the sample has it. */
function scalar(text: string): string {
  if (/^[a-z_][\w.-]*$/i.test(text) && !/^(true|false|null)$/i.test(text)) return text;
  const quoted = JSON.stringify(text);
  if (quoted === quoted.normalize()) return quoted;
  return quoted.replace(/[^ -~]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
}
