import { type FieldType, parseLiteral, InvalidValue } from '@windrow/events';
import type { Operand, Predicate, Subject } from './predicate';
import { type JsonPath, PredicateError } from './predicate-error';
import { quote, suggest } from './spelling';
import { wordsOf } from './words';

const MAX_WORDS = 16;
const MAX_WORD_CHARACTERS = 100;

const ORDERED: readonly FieldType[] = ['text', 'integer', 'decimal'];

/** The types that each operator applies to. */
const OPERATORS = {
  gt: ORDERED,
  gte: ORDERED,
  lt: ORDERED,
  lte: ORDERED,
  contains: ['text'],
  startsWith: ['text'],
  words: ['text'],
  exists: [...ORDERED, 'boolean', 'map'],
} satisfies Record<string, readonly FieldType[]>;

export const OPERATOR_NAMES: readonly string[] = Object.keys(OPERATORS);

export function isMapping(json: unknown): json is Record<string, unknown> {
  return typeof json === 'object' && json !== null && !Array.isArray(json);
}

/** Reads what follows a field's name: a value, a list of values, or operators. All the results must hold. */
export function parseTests(subject: Subject, json: unknown, path: JsonPath): Predicate[] {
  if (isMapping(json)) {
    const entries = Object.entries(json);
    if (entries.length === 0) throw new PredicateError(path, `Give ${subject.field} a value or a test.`);
    return entries.map(([operator, operand]) => parseOperator(subject, operator, operand, [...path, operator]));
  }
  if (subject.type === 'map') throw wholeMapError(subject, path);
  if (!Array.isArray(json)) return [{ kind: 'anyOf', subject, values: [parseOperand(subject, json, path)] }];
  if (json.length === 0) throw new PredicateError(path, 'An empty list matches nothing. Give at least one value.');
  const values = json.map((value, index) => parseOperand(subject, value, [...path, index]));
  return [{ kind: 'anyOf', subject, values: [...new Set(values)] }];
}

function parseOperator(subject: Subject, operator: string, json: unknown, path: JsonPath): Predicate {
  if (!Object.hasOwn(OPERATORS, operator)) {
    if (subject.type === 'map') throw wholeMapError(subject, path);
    throw new PredicateError(path, `Unknown test ${quote(operator)}. ${suggest(operator, OPERATOR_NAMES)}`, operator);
  }
  const kind = operator as keyof typeof OPERATORS;
  const types: readonly FieldType[] = OPERATORS[kind];
  if (!types.includes(subject.type)) {
    if (subject.type === 'map') throw wholeMapError(subject, path);
    throw new PredicateError(path, `"${kind}" tests ${types.join(', ')}, but ${subject.field} is ${subject.type}.`);
  }

  switch (kind) {
    case 'exists':
      if (typeof json !== 'boolean') throw new PredicateError(path, '"exists" takes true or false.');
      return json ? { kind, subject } : { kind: 'not', operand: { kind, subject } };
    case 'words':
      return { kind, subject, words: parseWords(parseOperand(subject, json, path) as string, path) };
    case 'contains':
    case 'startsWith':
      return { kind, subject, value: parseOperand(subject, json, path) as string };
    default:
      return { kind, subject, value: parseOperand(subject, json, path) };
  }
}

function parseOperand({ field, type }: Subject, json: unknown, path: JsonPath): Operand {
  if (typeof json === 'object' && json !== null) {
    throw new PredicateError(path, `Expected one value for ${field}, but found ${quote(json)}.`);
  }
  const operand = parseLiteral(type, json);
  if (operand instanceof InvalidValue) {
    throw new PredicateError(path, `The field ${field} is ${type}, and ${quote(json)} ${operand.reason}.`);
  }
  if (operand === null) {
    throw new PredicateError(path, 'Nothing equals a null or empty value. To find one, use { exists: false }.');
  }
  return operand as Operand;
}

function parseWords(text: string, path: JsonPath): string[] {
  const words = wordsOf(text);
  if (words.length === 0) throw new PredicateError(path, `${quote(text)} holds no word. Use "contains" for symbols.`);
  if (words.length > MAX_WORDS || words.some((word) => [...word].length > MAX_WORD_CHARACTERS)) {
    throw new PredicateError(path, `"words" takes up to ${MAX_WORDS} words of ${MAX_WORD_CHARACTERS} characters.`);
  }
  return words;
}

function wholeMapError({ field }: Subject, path: JsonPath): PredicateError {
  return new PredicateError(path, `The field ${field} is a map. Test one of its keys, as in { ${field}.key: value }.`);
}
