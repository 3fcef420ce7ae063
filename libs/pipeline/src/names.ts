// What may be called what. Each check returns a message if the name will not do.

import { HELPER_SUFFIXES, helperName } from '@windrow/aggregates';
import { KEYWORDS, quote } from '@windrow/predicates';

/** Postgres silently cuts longer identifiers, so two of them could become one. */
const MAX_IDENTIFIER_BYTES = 63;
/** Leaves room for what `helperName` adds to a column's name. */
const MAX_COLUMN_BYTES = 55;

const OWN_TOPIC_SUFFIXES = ['shuffle', 'changelog', 'summary', 'rejects', 'control'];
const OWN_TABLES = /^(rejects|progress|campaigns|campaign_(counters|hits|visitors|goals|visitor_goals|minutes))$/;
const WINDOW_COLUMNS = ['window_start', 'window_end'];
const VISITOR_COLUMNS = ['visitor', 'entered_at', 'excluded'];
const SYSTEM_COLUMNS = ['tableoid', 'xmin', 'cmin', 'xmax', 'cmax', 'ctid'];

export function checkPipelineName(name: string): string | undefined {
  if (!/^[a-z][a-z0-9_-]*$/.test(name)) {
    return `The name ${quote(name)} must start with a-z and hold only a-z, 0-9, _ and -, as it names a schema and topics.`;
  }
  if (name.startsWith('pg_') || name === 'public' || name === 'information_schema') {
    return `The schema name "${name}" belongs to Postgres. Choose another name.`;
  }
  return checkLength('pipeline', name, MAX_IDENTIFIER_BYTES);
}

export function checkTopicName(topic: string, pipelineName: string | undefined): string | undefined {
  if (!/^[\w.-]{1,249}$/.test(topic) || topic === '.' || topic === '..') {
    return `${quote(topic)} is not a Kafka topic name, which has up to 249 letters, digits, dots, _ and -.`;
  }
  if (OWN_TOPIC_SUFFIXES.some((suffix) => topic === `${pipelineName}-${suffix}`)) {
    return `The pipeline writes to "${topic}" itself, so it cannot read from it. Rename the pipeline or the topic.`;
  }
  return undefined;
}

export function checkFieldName(name: string): string | undefined {
  if (name === '__proto__') return 'JavaScript keeps the name "__proto__" for itself. Choose another, and use from.';
  if (KEYWORDS.includes(name) || !/^[\p{L}_][\p{L}\p{M}\p{N}_-]*$/u.test(name)) {
    const rule = KEYWORDS.includes(name) ? 'is a word of predicates' : 'is not made of letters, digits, _ and -';
    return `The field name ${quote(name)} ${rule}. Declare a field of another name, with from: ${quote(name)}.`;
  }
  return checkLength('field', name, MAX_IDENTIFIER_BYTES);
}

export function checkTableName(name: string): string | undefined {
  if (OWN_TABLES.test(name)) return `Windrow keeps the table name "${name}" for itself. Choose another.`;
  return checkIdentifier('table', name, MAX_IDENTIFIER_BYTES);
}

export function checkColumnName(name: string): string | undefined {
  return checkIdentifier('column', name, MAX_COLUMN_BYTES) ?? checkNotBuiltIn(name);
}

export function checkPredicateName(name: string): string | undefined {
  return checkIdentifier('predicate', name, MAX_IDENTIFIER_BYTES);
}

/** A field that a table groups by becomes one of its columns. */
export function checkGroupByName(name: string, columns: readonly string[]): string | undefined {
  const helped = columns.find((column) => HELPER_SUFFIXES.some((suffix) => helperName(column, suffix) === name));
  if (helped !== undefined) {
    return `The name "${name}" is kept for a helper of the column ${helped}. Rename one of them.`;
  }
  return checkNotBuiltIn(name);
}

/** In a pipeline with campaigns, each declared field becomes a column of `campaign_visitors`. */
export function checkSegmentName(name: string): string | undefined {
  if (![...VISITOR_COLUMNS, ...SYSTEM_COLUMNS].includes(name)) return undefined;
  return `campaign_visitors already has a column "${name}". Declare a field of another name, with from: ${name}.`;
}

function checkNotBuiltIn(name: string): string | undefined {
  if (WINDOW_COLUMNS.includes(name)) return `Every table already has a column "${name}". Choose another name.`;
  if (SYSTEM_COLUMNS.includes(name)) return `Postgres keeps the column name "${name}" for itself. Choose another.`;
  return undefined;
}

function checkIdentifier(what: string, name: string, maxBytes: number): string | undefined {
  if (/^\p{L}[\p{L}\p{M}\p{N}_-]*$/u.test(name)) return checkLength(what, name, maxBytes);
  return `The ${what} name ${quote(name)} must start with a letter and hold only letters, digits, _ and -.`;
}

function checkLength(what: string, name: string, maxBytes: number): string | undefined {
  const bytes = Buffer.byteLength(name);
  return bytes > maxBytes ? `The ${what} name ${quote(name)} has ${bytes} bytes; the limit is ${maxBytes}.` : undefined;
}
