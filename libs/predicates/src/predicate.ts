import type { FieldType } from '@windrow/events';

/** A condition on an event or a row, with its names resolved and its operands typed. It is plain JSON. */
export type Predicate =
  | Test
  | { readonly kind: 'and' | 'or'; readonly operands: readonly Predicate[] }
  | { readonly kind: 'not'; readonly operand: Predicate };

/** Every test of a null subject is false. */
export type Test = { readonly subject: Subject } & (
  | { readonly kind: 'exists' }
  | { readonly kind: 'anyOf'; readonly values: readonly Operand[] }
  | { readonly kind: Comparison; readonly value: Operand }
  | { readonly kind: 'contains' | 'startsWith'; readonly value: string }
  | { readonly kind: 'words'; readonly words: readonly string[] }
);

export type Comparison = 'gt' | 'gte' | 'lt' | 'lte';

/** A field, or with `key` one member of a map field. `type` is that of the value tested, so text for a member. */
export interface Subject {
  readonly field: string;
  readonly key?: string;
  readonly type: FieldType;
}

/** A value of the subject's type, in the form that `toJson` gives. */
export type Operand = string | number | boolean;

export const ALWAYS: Predicate = { kind: 'and', operands: [] };
export const NEVER: Predicate = { kind: 'or', operands: [] };

/** One meaning of predicates: what a test is, and how the meanings of parts combine. */
interface Interpreter<Result> {
  test(test: Test): Result;
  and(operands: Result[]): Result;
  or(operands: Result[]): Result;
  not(operand: Result): Result;
}

export function fold<Result>(predicate: Predicate, interpreter: Interpreter<Result>): Result {
  switch (predicate.kind) {
    case 'and':
    case 'or':
      return interpreter[predicate.kind](predicate.operands.map((operand) => fold(operand, interpreter)));
    case 'not':
      return interpreter.not(fold(predicate.operand, interpreter));
    default:
      return interpreter.test(predicate);
  }
}

/** The names of the fields that a predicate reads, each once. */
export function fieldsOf(predicate: Predicate | undefined): string[] {
  const fields = fold<string[]>(predicate ?? ALWAYS, {
    test: ({ subject }) => [subject.field],
    and: (operands) => operands.flat(),
    or: (operands) => operands.flat(),
    not: (operand) => operand,
  });
  return [...new Set(fields)];
}

/** The fields that a predicate plainly holds to one value, as `{ url: /cart }` does. It may hold others less plainly. */
export function fieldsFixedBy(predicate: Predicate | undefined): string[] {
  return fold<string[]>(predicate ?? ALWAYS, {
    test: (test) =>
      test.kind === 'anyOf' && test.values.length === 1 && test.subject.key === undefined ? [test.subject.field] : [],
    and: (operands) => operands.flat(),
    or: () => [],
    not: () => [],
  });
}
