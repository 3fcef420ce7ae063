import { type FieldType, parseLiteral } from '@windrow/events';
import { isMapping, parseTests } from './parse-test';
import { ALWAYS, fold, type Predicate, type Subject } from './predicate';
import { type JsonPath, PredicateError } from './predicate-error';
import { quote, suggest } from './spelling';

/** The limits hold after `is` has been expanded. That on values keeps SQL under Postgres's 65,535 parameters. */
const MAX_DEPTH = 32;
const MAX_PARTS = 1_000;
const MAX_VALUES = 10_000;

/** Keys with a meaning of their own, which therefore cannot name a field. */
export const KEYWORDS: readonly string[] = ['and', 'or', 'not', 'is'];

export type Fields = readonly { readonly name: string; readonly type: FieldType }[];

export interface PredicateScope {
  readonly fields: Fields;
  readonly named?: Readonly<Record<string, Predicate>>;
}

/** Reads a predicate's public form, from a pipeline file or a request. Throws a `PredicateError` at the first fault. */
export function parsePredicate(json: unknown, { fields, named = {} }: PredicateScope): Predicate {
  return new PredicateParser(fields, Object.keys(named), (name) => named[name]).parse(json, []);
}

/**
 * Reads predicates that may refer to one another, in any order. Each error's path starts with a predicate's name. A
 * faulty one is given as `ALWAYS`, so that its fault is reported once and not again wherever it is used.
 */
export function parseNamedPredicates(
  definitions: Readonly<Record<string, unknown>>,
  fields: Fields,
): { named: Record<string, Predicate>; errors: PredicateError[] } {
  const names = Object.keys(definitions);
  const parsed = new Map<string, Predicate>();
  const errors: PredicateError[] = [];
  const unfinished: string[] = [];

  function resolve(name: string, usedAt: JsonPath): Predicate {
    const known = parsed.get(name);
    if (known !== undefined) return known;
    if (unfinished.includes(name)) {
      const cycle = [...unfinished.slice(unfinished.indexOf(name)), name].join(' -> ');
      throw new PredicateError(usedAt, `The predicate ${name} is defined by itself: ${cycle}.`);
    }
    if (unfinished.length > MAX_DEPTH) throw tooDeep(usedAt);

    let predicate = ALWAYS;
    unfinished.push(name);
    try {
      predicate = new PredicateParser(fields, names, resolve).parse(definitions[name], [name]);
    } catch (error) {
      if (!(error instanceof PredicateError)) throw error;
      errors.push(error);
    }
    unfinished.pop();
    parsed.set(name, predicate);
    return predicate;
  }

  return { named: Object.fromEntries(names.map((name) => [name, resolve(name, [name])])), errors };
}

/** Reads one predicate. It counts as it goes, so that an oversized one is refused before it is built. */
class PredicateParser {
  private parts = 0;
  private values = 0;

  constructor(
    private readonly fields: Fields,
    private readonly names: readonly string[],
    private readonly resolve: (name: string, usedAt: JsonPath) => Predicate,
  ) {}

  parse(json: unknown, path: JsonPath, depth = 0): Predicate {
    if (!isMapping(json)) {
      throw new PredicateError(path, `Expected a predicate such as { event: click }, but found ${quote(json)}.`);
    }
    const entries = Object.entries(json);
    if (entries.length !== 1) this.count({ parts: 1, values: 0, depth: 0 }, path, depth++);
    const operands = entries.map(([key, value]) => this.parseEntry(key, value, [...path, key], depth));
    return allOf(operands);
  }

  private parseEntry(key: string, json: unknown, path: JsonPath, depth: number): Predicate {
    if (key === 'and' || key === 'or' || key === 'not') {
      this.count({ parts: 1, values: 0, depth: 0 }, path, depth);
      if (key === 'not') return { kind: key, operand: this.parse(json, path, depth + 1) };
      if (!Array.isArray(json) || json.length === 0) {
        throw new PredicateError(path, `"${key}" takes a list of one or more predicates.`);
      }
      return { kind: key, operands: json.map((operand, index) => this.parse(operand, [...path, index], depth + 1)) };
    }
    const predicate = key === 'is' ? this.expand(json, path) : allOf(parseTests(this.subject(key, path), json, path));
    this.count(sizeOf(predicate), path, depth);
    return predicate;
  }

  private expand(name: unknown, path: JsonPath): Predicate {
    if (typeof name !== 'string') throw new PredicateError(path, '"is" takes the name of one predicate.');
    if (this.names.includes(name)) return this.resolve(name, path);
    throw new PredicateError(path, `Unknown predicate ${quote(name)}. ${suggest(name, this.names)}`);
  }

  private subject(written: string, path: JsonPath): Subject {
    const [name, ...keyParts] = written.split('.');
    const field = this.fields.find((candidate) => candidate.name === name);
    if (field === undefined) {
      const names = this.fields.map((candidate) => candidate.name);
      throw new PredicateError(path, `Unknown field ${quote(name)}. ${suggest(name, [...names, ...KEYWORDS])}`, name);
    }
    if (keyParts.length === 0) return { field: name, type: field.type };
    if (field.type !== 'map') {
      throw new PredicateError(path, `The field ${name} is ${field.type}. Only a map has keys.`);
    }
    const key = parseLiteral('text', keyParts.join('.'));
    if (typeof key !== 'string') throw new PredicateError(path, `${quote(written)} does not name a key of ${name}.`);
    return { field: name, key, type: 'text' };
  }

  private count(size: Size, path: JsonPath, depth: number): void {
    this.parts += size.parts;
    this.values += size.values;
    if (depth + size.depth > MAX_DEPTH) throw tooDeep(path);
    if (this.parts > MAX_PARTS || this.values > MAX_VALUES) {
      throw new PredicateError(path, `A predicate may have up to ${MAX_PARTS} parts and ${MAX_VALUES} values.`);
    }
  }
}

interface Size {
  readonly parts: number;
  readonly values: number;
  readonly depth: number;
}

function sizeOf(predicate: Predicate): Size {
  const around = (operands: Size[]): Size => ({
    parts: operands.reduce((sum, { parts }) => sum + parts, 1),
    values: operands.reduce((sum, { values }) => sum + values, 0),
    depth: 1 + Math.max(0, ...operands.map(({ depth }) => depth)),
  });
  return fold<Size>(predicate, {
    test: (test) => ({
      parts: test.kind === 'words' ? test.words.length : 1,
      values: test.kind === 'anyOf' ? test.values.length : 1,
      depth: 0,
    }),
    and: around,
    or: around,
    not: (operand) => around([operand]),
  });
}

function allOf(operands: Predicate[]): Predicate {
  return operands.length === 1 ? operands[0] : { kind: 'and', operands };
}

function tooDeep(path: JsonPath): PredicateError {
  return new PredicateError(path, `A predicate may be nested up to ${MAX_DEPTH} deep.`);
}
