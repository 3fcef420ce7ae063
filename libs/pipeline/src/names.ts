// What may be called what. Each check returns a message if the name will not do.

import { checkIdentifier, checkLength, MAX_IDENTIFIER_BYTES } from '@windrow/plan';
import { KEYWORDS, quote } from '@windrow/predicates';

const OWN_TOPIC_SUFFIXES = ['shuffle', 'changelog', 'summary', 'rejects', 'control'];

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

export function checkLookupName(name: string): string | undefined {
  return checkIdentifier('lookup', name, MAX_IDENTIFIER_BYTES);
}

export function checkPredicateName(name: string): string | undefined {
  return checkIdentifier('predicate', name, MAX_IDENTIFIER_BYTES);
}
