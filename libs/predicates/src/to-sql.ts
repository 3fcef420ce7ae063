import type { FieldType } from '@windrow/events';
import { type Comparison, fold, type Operand, type Predicate, type Test } from './predicate';
import { wordPattern } from './words';

export interface SqlContext {
  /** The SQL for a field's column, quoted. */
  column(field: string): string;
  /** Adds a parameter and returns its placeholder, such as `$3`, which may then appear more than once. */
  bind(value: string): string;
}

/** A bigint parameter can use an index on a bigint column and on a numeric one; a numeric one only on the second. */
const SQL_TYPES: Record<FieldType, string> = {
  text: 'text',
  integer: 'bigint',
  decimal: 'numeric',
  boolean: 'boolean',
  map: 'jsonb',
};

const SQL_COMPARISONS: Record<Comparison, string> = { gt: '>', gte: '>=', lt: '<', lte: '<=' };

/**
 * Postgres's meaning of a predicate: a condition that is never null, and agrees with the stream whatever the locale of
 * the database, whose encoding must be UTF-8. Operands and map keys are all parameters.
 */
export function toSql(predicate: Predicate, context: SqlContext): string {
  return fold<string>(predicate, {
    test: (test) => {
      const { field, key } = test.subject;
      const column = context.column(field);
      const subject = key === undefined ? column : `(${column} ->> ${context.bind(key)}::text)`;
      // This makes a test of null false, as `coalesce` would, but leaves the planner free to use an index.
      return `(${[`${subject} is not null`, ...conditionsOf(test, subject, context)].join(' and ')})`;
    },
    and: (operands) => (operands.length === 0 ? 'true' : `(${operands.join(' and ')})`),
    or: (operands) => (operands.length === 0 ? 'false' : `(${operands.join(' or ')})`),
    not: (operand) => `(not ${operand})`,
  });
}

function conditionsOf(test: Test, subject: string, context: SqlContext): string[] {
  const { type } = test.subject;
  const bind = (operand: Operand): string => `${context.bind(String(operand))}::${SQL_TYPES[type]}`;
  const bytewise = type === 'text' ? `${subject} collate "C"` : subject;
  switch (test.kind) {
    case 'exists':
      return [];
    case 'anyOf':
      // A database's collation always holds text equal by its bytes, and naming another would rule out its indexes.
      return [`${subject} in (${test.values.map(bind).join(', ')})`];
    case 'contains':
      return [`strpos(${bytewise}, ${bind(test.value)}) > 0`];
    case 'startsWith':
      return [`starts_with(${bytewise}, ${bind(test.value)})`];
    case 'words':
      return test.words.map((word) => `${bytewise} ~ ${bind(wordPattern(word))}`);
    default:
      return [`${bytewise} ${SQL_COMPARISONS[test.kind]} ${bind(test.value)}`];
  }
}
