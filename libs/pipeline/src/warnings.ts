// What a pipeline may have, but what cannot be meant. Each warning says what to write instead.
import { bucketOf, type Exact, fromJson, InvalidValue, toJson } from '@windrow/events';
import {
  DERIVATIONS,
  type FieldSpec,
  inputsOf,
  isReference,
  isTransformed,
  parsePath,
  type Source,
  sourcesOf,
  splitAtEach,
} from '@windrow/fields';
import { operatorsOf } from '@windrow/operators';
import type { Plan } from '@windrow/plan';
import { fold, type Operand, type Predicate, quote, suggest, type Test } from '@windrow/predicates';

export function warningsOf(plan: Plan): string[] {
  const { fields, input } = plan;
  const operators = operatorsOf(plan);
  const predicates = [
    ['input.where', input.where] as const,
    ...fields.flatMap(({ name, case: branches = [] }) =>
      branches.map(({ when }, at) => [`fields.${name}.case[${at}].when`, when] as const),
    ),
    ...operators.flatMap((operator) => Object.entries(operator.predicates)),
  ];
  return [
    ...fields.flatMap((field) =>
      sourcesOf(field).flatMap((source) => prefixed(`fields.${field.name}`, warnOfPath(source, field, fields))),
    ),
    ...predicates.flatMap(([path, predicate]) => prefixed(path, predicate && warnOfPredicate(predicate, plan))),
    ...(plan.lookups ?? [])
      .filter(({ name }) => !fields.some(({ lookup }) => lookup?.name === name))
      .map(({ name }) => `lookups.${name}: no field reads it, but every worker would hold it. Remove it.`),
    ...operators.flatMap(({ warnings = [] }) => warnings),
  ];
}

function prefixed(path: string, warning: string | undefined): string[] {
  return warning === undefined ? [] : [`${path}: ${warning}`];
}

function warnOfPath(path: Source, field: FieldSpec, fields: readonly FieldSpec[]): string | undefined {
  if (typeof path !== 'string' || inputsOf(path, field, fields).some(isReference)) return undefined;
  const [array, within = ''] = splitAtEach(path) ?? [];
  if (array !== undefined && within.includes('[]'))
    return `${path} leads into an array within an array. Only one level has "[]".`;
  if (array !== undefined) {
    if (field.each === array) return undefined;
    return `no table has "each: ${array}", so this is null. Add that to a table, or write from: "${path.replace('[]', '[0]')}".`;
  }
  const bare = path
    .replace(/^\$\.|^\.|^\//, '')
    .replaceAll('[*]', '[]')
    .replaceAll(path.startsWith('/') ? '/' : '.', '.');
  if (bare !== path)
    return `${quote(path)} is read as a key of that very name. For a path, write from: ${quote(bare)}.`;
  if (path.includes('[') && parsePath(path) === undefined) {
    return `${quote(path)} is read as a key of that very name. Brackets hold an index or a test, as in items[0] or params[key=page].`;
  }
  if (path.startsWith('query.') && !fields.some(({ name }) => name === 'query')) {
    return `this reads the event's own "query". For a parameter of its URL, add the field  query: { type: map, derive: query }`;
  }
  const named = fields.find(({ name }) => name === path && name !== field.name);
  if (named === undefined || isTransformed(field) || sourcesOf(named).includes(path)) return undefined;
  const copy =
    named.type === 'integer' || named.type === 'decimal' ? `compute: ${path}` : `from: ${path}, extract: '(.*)'`;
  return `a plain "from" reads the event's key ${path}, and not the field. For the field, write  ${copy}`;
}

function warnOfPredicate(predicate: Predicate, { fields, input }: Plan): string | undefined {
  const [warning] = fold<string[]>(predicate, {
    test: (test) =>
      [warnOfTest(test, fields.find(({ name }) => name === test.subject.field) as FieldSpec) ?? []].flat(),
    and: (operands) => operands.flat(),
    or: (operands) => operands.flat(),
    not: (operand) => operand,
  });
  const clash = (...predicates: (Predicate | undefined)[]): string | undefined => {
    const lists = predicates.flatMap((it) => (it ? requiredLists(it) : []));
    const shared = (name: string): Operand[] =>
      lists
        .filter((it) => it.name === name)
        .map((it) => [...it.values])
        .reduce((a, b) => a.filter((value) => b.includes(value)));
    return lists.find(({ name }) => shared(name).length === 0)?.name;
  };
  const [own, withInput] = [clash(predicate), clash(predicate, input.where)];
  if (own !== undefined)
    return `${own} cannot have two values at once, so nothing passes. For either, write { ${own}: [a, b] }.`;
  return warning ?? (withInput && `input.where filters out every ${withInput} that this asks for, so nothing passes.`);
}

/** The lists of values that a predicate requires its subjects to be among. */
function requiredLists(predicate: Predicate): { name: string; values: readonly Operand[] }[] {
  if (predicate.kind === 'and') return predicate.operands.flatMap(requiredLists);
  if (predicate.kind !== 'anyOf') return [];
  const { field, key } = predicate.subject;
  return [{ name: key === undefined ? field : `${field}.${key}`, values: predicate.values }];
}

function warnOfTest(test: Test, field: FieldSpec): string | undefined {
  const { name } = field;
  if (test.subject.key !== undefined) return undefined;
  if (test.kind === 'contains' || test.kind === 'startsWith') {
    const lower = test.value.toLowerCase();
    return field.lower && lower !== test.value
      ? `${name} is in lower case. Write { ${name}: { ${test.kind}: ${quote(lower)} } }.`
      : undefined;
  }
  if (test.kind !== 'anyOf') return undefined;
  for (const value of test.values.filter((it) => it !== field.default)) {
    const advice = whyNever(value, field);
    if (advice !== undefined) return `${name} is never ${quote(value)}. ${advice}`;
  }
  return undefined;
}

function whyNever(value: Operand, field: FieldSpec): string | undefined {
  const { name, type, derive, extract, replace, lower, bucket } = field;
  const text = String(value);
  const instead = (other: unknown): string => `Write { ${name}: ${quote(other)} }.`;
  if (lower) return text === text.toLowerCase() ? undefined : `It is in lower case. ${instead(text.toLowerCase())}`;
  if (bucket !== undefined) {
    const floor = bucketOf(fromJson(type, value) as Exact, fromJson(type, bucket) as Exact, type);
    const shown = floor instanceof InvalidValue ? value : toJson(type, floor);
    return shown === value ? undefined : `It is in buckets of ${bucket}. ${instead(shown)}`;
  }
  const derivation = derive && (extract ?? replace) === undefined ? DERIVATIONS[derive] : undefined;
  if (derivation?.type === 'integer') {
    const [least, most] = derivation.range;
    return Number(value) >= least && Number(value) <= most ? undefined : `It runs from ${least} to ${most}.`;
  }
  const values = field.case?.map(({ then }) => String(then)) ?? derivation?.values;
  if (values !== undefined) return values.includes(text) ? undefined : suggest(text, values);
  if (derivation?.mayGive?.(text) !== false) return undefined;
  if (derivation.from === 'user_agent') return 'Write the name with its capitals, as in Chrome, Android or iOS.';
  const derived = derivation.load([])(derive === 'host' || text.includes('/') ? text : `/${text}`);
  return derived === null ? `Write it as derive: ${derive} gives it.` : instead(derived);
}
