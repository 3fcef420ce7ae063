// A filter as the builder shows it, and its translation to and from the predicate that the URL and the API have.

export const TESTS = {
  is: 'is',
  contains: 'contains',
  startsWith: 'starts with',
  words: 'has the words',
  gt: '>',
  gte: '≥',
  lt: '<',
  lte: '≤',
  exists: 'is set',
};
export type Test = keyof typeof TESTS;

export interface Rule {
  readonly kind: 'rule';
  readonly not: boolean;
  /** A field, or a key of a map, as in `query.utm_source`. */
  readonly subject: string;
  readonly test: Test;
  /** The API reads numbers and booleans from text, with all their digits. */
  readonly value: string;
}

export interface Group {
  readonly kind: 'and' | 'or';
  readonly not: boolean;
  readonly parts: readonly Part[];
}

export type Part = Rule | Group;

/** The subject of a rule that names one of the pipeline's own predicates. */
export const NAMED = 'is';

export function testsFor(type: string | undefined): Test[] {
  if (type === 'boolean') return ['is', 'exists'];
  if (type === 'integer' || type === 'decimal') return ['is', 'gt', 'gte', 'lt', 'lte', 'exists'];
  return ['is', 'contains', 'startsWith', 'words', 'exists'];
}

/** Undefined if it has no rules. */
export function writeFilter(group: Group): string | undefined {
  return JSON.stringify(predicateOf(group));
}

/** What cannot be read gives no rules. The API says what is wrong with it. */
export function readFilter(json: string | undefined): Group {
  try {
    const part = partOf(JSON.parse(json ?? '{}'));
    return part.kind === 'rule' ? { kind: 'and', not: false, parts: [part] } : part;
  } catch {
    return { kind: 'and', not: false, parts: [] };
  }
}

function predicateOf(part: Part): object | undefined {
  let predicate: object | undefined;
  if (part.kind === 'rule') {
    const { subject, test, value } = part;
    predicate = { [subject]: test === 'is' ? value : { [test]: test === 'exists' || value } };
  } else {
    const operands = part.parts.flatMap((it) => predicateOf(it) ?? []);
    predicate = operands.length > 1 ? { [part.kind]: operands } : operands[0];
  }
  return predicate && part.not ? { not: predicate } : predicate;
}

function partOf(predicate: object): Part {
  const parts = Object.entries(predicate).map(([key, value]): Part => {
    if (key === 'and' || key === 'or') return { kind: key, not: false, parts: (value as object[]).map(partOf) };
    if (key !== 'not') return testsOf(key, value);
    const inner = partOf(value as object);
    return { ...inner, not: !inner.not };
  });
  return joined('and', parts);
}

function testsOf(subject: string, tests: unknown): Part {
  const rule = (test: Test, value: unknown): Rule =>
    test === 'exists'
      ? { kind: 'rule', not: value === false, subject, test, value: '' }
      : { kind: 'rule', not: false, subject, test, value: String(value) };
  if (Array.isArray(tests))
    return joined(
      'or',
      tests.map((value) => rule('is', value)),
    );
  if (typeof tests !== 'object' || tests === null) return rule('is', tests);
  return joined(
    'and',
    Object.entries(tests).map(([test, value]) => rule(test as Test, value)),
  );
}

function joined(kind: Group['kind'], parts: Part[]): Part {
  return parts.length === 1 ? parts[0] : { kind, not: false, parts };
}
