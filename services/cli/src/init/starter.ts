import type { FieldType } from '@windrow/events';
import type { DerivationName } from '@windrow/fields';

/** The columns that a starter has whatever its fields. */
export const OWN_COLUMNS = ['events', 'visitors', 'landing_page'];

export interface StarterField {
  readonly name: string;
  readonly type: FieldType;
  readonly from: string;
  readonly derive?: DerivationName;
}

/** The choices that make a first pipeline. All but `time` name fields. */
export interface Starter {
  readonly visitor: string;
  readonly isVisitorInDoubt?: boolean;
  readonly time?: string;
  readonly id?: string;
  readonly fields: readonly StarterField[];
  /** How many more keys could have been fields. */
  readonly omittedKeys?: number;
  readonly groupBy?: string;
  readonly page?: string;
  readonly measures: readonly { readonly name: string; readonly aggregate: 'sum' | 'mean'; readonly field: string }[];
}

/** For the events of the browser tracker. */
export const USUAL_STARTER: Starter = {
  visitor: 'uuid',
  time: 'timestamp',
  id: 'event_id',
  fields: [
    { name: 'event', type: 'text', from: 'event' },
    { name: 'url', type: 'text', from: 'url' },
    { name: 'revenue', type: 'decimal', from: 'revenue' },
  ],
  groupBy: 'url',
  page: 'url',
  measures: [{ name: 'total_revenue', aggregate: 'sum', field: 'revenue' }],
};

/** The pipeline file, with comments for someone who has not read the manual. */
export function starterText(name: string, starter: Starter, schemaLocation: string): string {
  const { visitor, time, id, groupBy, page, omittedKeys } = starter;
  const fields = starter.fields.filter((field) => field.name !== field.from || ![visitor, id].includes(field.name));
  const measures = starter.measures.map((it) => `      ${it.name}: { ${it.aggregate}: ${scalar(it.field)} }`);
  const lines = [
    `# yaml-language-server: $schema=${schemaLocation}`,
    '',
    "# The Postgres schema, and the prefix of the pipeline's own topics.",
    `name: ${scalar(name)}`,
    '',
    'input:',
    '  # The Kafka topics to read. `windrow dev` and `windrow send` create them.',
    `  topics: [${name}-events]`,
    '  # Whose event it is. An event without this is invalid.',
    starter.isVisitorInDoubt && '  # Check this one: no key of the sample is named like a visitor.',
    `  visitor: ${scalar(visitor)}`,
    '  # ISO 8601 or an epoch number. An event without it takes the time at which it reached Kafka.',
    time ? `  time: ${scalar(time)}` : '  # time: timestamp',
    "  # A visitor's repeated id is a duplicate, and counts once.",
    id ? `  id: ${scalar(id)}` : '  # id: event_id',
    '',
    '# How often changed rows are written to Postgres.',
    'flushEvery: 5s',
    '',
    '# Types are text, integer, decimal, boolean and map. A value of another type makes its event invalid.',
    '# Keys that are not listed are ignored. `from` reads another key, or a path such as geo.country.',
    fields.length > 0 ? 'fields:' : 'fields: {}',
    ...fields.map(fieldLine),
    omittedKeys && `  # The sample has more keys, ${omittedKeys} of them.`,
    '',
    '# Each becomes a table in Postgres, with a row for each window and group.',
    'tables:',
    `  ${groupBy ? `by_${groupBy}` : 'totals'}:`,
    `    groupBy: [${groupBy ? scalar(groupBy) : ''}]`,
    '    # Or { hopping: 1h, every: 5m }, or { tumbling: 1d, timeZone: Europe/Paris }.',
    '    # Grace is how long a window waits for events that are out of order.',
    '    window: { tumbling: 1h, grace: 1m }',
    '    # Columns are count, sum, mean, min, max, first and last. Any of them takes a condition, as in',
    `    # { count: events, where: { ${scalar(groupBy ?? visitor)}: [a, b] } }.`,
    '    columns:',
    '      events: { count: events }',
    '      visitors: { count: visitors }',
    ...measures,
    '  visits:',
    `    groupBy: [${scalar(visitor)}]`,
    '    # A visit ends after 30 minutes without an event.',
    '    window: { session: 30m }',
    '    columns:',
    '      events: { count: events }',
    page && `      landing_page: { first: ${scalar(page)} }`,
    ...measures,
    '',
    '# To count A/B tests, from events with experiment_id and variation:',
    '# campaigns:',
    `#   exposure: { event: exposure }`,
    `#   conversion: { event: conversion }`,
  ];
  return `${lines.filter((line) => typeof line === 'string').join('\n')}\n`;
}

function fieldLine({ name, type, from, derive }: StarterField): string {
  if (from === name) return `  ${scalar(name)}: ${type}`;
  return `  ${scalar(name)}: { type: ${type}, from: ${scalar(from)}${derive ? `, derive: ${derive}` : ''} }`;
}

/** Text as YAML. A file is normalized when it is read, so marks are escaped: a key must stay as the sample has it. */
function scalar(text: string): string {
  if (/^[a-z_][\w.-]*$/i.test(text) && !/^(true|false|null)$/i.test(text)) return text;
  const quoted = JSON.stringify(text);
  if (quoted === quoted.normalize()) return quoted;
  return quoted.replace(/[^ -~]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
}
