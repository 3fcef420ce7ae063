import { fold, type Operand, type Predicate, type Test } from './predicate';

/** A phrase and its opposite, so that `not` can reach the verb. */
interface Phrase {
  readonly yes: string;
  readonly no: string;
  /** Whether `yes` needs brackets inside another phrase. */
  readonly isList?: boolean;
}

const VERBS: Record<Test['kind'], readonly [yes: string, no: string]> = {
  exists: ['has a value', 'has no value'],
  anyOf: ['is', 'is not'],
  gt: ['is above', 'is not above'],
  gte: ['is at least', 'is not at least'],
  lt: ['is below', 'is not below'],
  lte: ['is at most', 'is not at most'],
  contains: ['contains', 'does not contain'],
  startsWith: ['starts with', 'does not start with'],
  words: ['has the words', 'does not have the words'],
};

/**
 * A reader's meaning of a predicate. Parts and values are sorted, so their order in a file does not show, and users'
 * text is quoted, so predicates that mean different things never read the same.
 */
export function toEnglish(predicate: Predicate): string {
  return fold<Phrase>(predicate, {
    test: phraseOf,
    and: (operands) => listOf(operands, 'and', { yes: 'always', no: 'never' }),
    or: (operands) => listOf(operands, 'or', { yes: 'never', no: 'always' }),
    not: (operand) => ({ yes: operand.no, no: bracketed(operand) }),
  }).yes;
}

function listOf(operands: Phrase[], conjunction: string, empty: Phrase): Phrase {
  if (operands.length < 2) return operands[0] ?? empty;
  const yes = operands.map(bracketed).sort().join(` ${conjunction} `);
  return { yes, no: `not (${yes})`, isList: true };
}

function bracketed({ yes, isList }: Phrase): string {
  return isList ? `(${yes})` : yes;
}

function phraseOf(test: Test): Phrase {
  const { field, key } = test.subject;
  const subject = key === undefined ? field : `${field}.${/^[\w-]+$/.test(key) ? key : JSON.stringify(key)}`;
  const [yes, no] = VERBS[test.kind].map((verb) => [subject, verb, ...objectOf(test)].join(' '));
  return { yes, no };
}

function objectOf(test: Test): string[] {
  const written = (value: Operand): string => (test.subject.type === 'text' ? JSON.stringify(value) : String(value));
  switch (test.kind) {
    case 'exists':
      return [];
    case 'anyOf':
      return [...(test.values.length > 1 ? ['one of'] : []), test.values.map(written).sort().join(', ')];
    case 'words':
      return [written(test.words.toSorted().join(' '))];
    default:
      return [written(test.value)];
  }
}
