import { isDeepStrictEqual } from 'node:util';
import { describeSource, type FieldSpec, formatExpression, sourcesOf } from '@windrow/fields';
import { KINDS, mapSpecs } from '@windrow/operators';
import {
  type Branch,
  branch,
  byName,
  formatDuration,
  type Outline,
  outlineDuration,
  outlinePredicate,
  type Plan,
} from '@windrow/plan';
import { toEnglish, withCanonicalPredicates } from '@windrow/predicates';
import { outlineLookups } from './outline-lookups';

/**
 * How a plan differs from the one that a pipeline was started with, as sentences that each begin with a path in the
 * file. Whether they differ is decided by structure, so that a setting which nobody describes still counts. A plan
 * that does not name `partitions` agrees with any count.
 */
export function planDifferences(stored: Plan, file: Plan): string[] {
  const given = { ...file, partitions: stored.partitions && (file.partitions ?? stored.partitions) };
  const [was, is] = [stored, given].map(comparable);
  const keys = Object.keys({ ...was, ...is }).filter((key) => !isDeepStrictEqual(was[key], is[key]));
  if (keys.length === 0) return [];
  const sentences = compare([], outlinePlan(stored), outlinePlan(given));
  return sentences.length > 0 ? sentences : keys.map((key) => `${key}: was changed`);
}

/** The plan as JSON, without its history, and without any order that means nothing. */
function comparable(plan: Plan): Record<string, unknown> {
  const settings = {
    ...plan,
    ...mapSpecs(plan, (kind, spec) => spec && kind.comparable(spec)),
    input: { ...plan.input, topics: plan.input.topics.toSorted() },
    fields: Object.fromEntries(plan.fields.map((field) => [field.name, field])),
    leftovers: undefined,
    rebuild: undefined,
  };
  return withCanonicalPredicates(settings) as Record<string, unknown>;
}

function compare(path: readonly string[], was: Outline, is: Outline): string[] {
  const place = path.join('.');
  if (typeof was !== 'object' || typeof is !== 'object') {
    if (typeof was === 'object') return [`${place}: was removed`];
    if (typeof is === 'object') return [`${place}: is new`];
    return was === is ? [] : [`${place}: was ${was ?? 'not set'}, is ${is ?? 'not set'}`];
  }

  const keys = new Set([...was.parts.keys(), ...is.parts.keys()]);
  const differences = [...keys].flatMap((key) => compare([...path, key], was.parts.get(key), is.parts.get(key)));
  const oldOrder = [...was.parts.keys()].filter((key) => is.parts.has(key)).join(', ');
  const newOrder = [...is.parts.keys()].filter((key) => was.parts.has(key)).join(', ');
  if (was.isOrdered && oldOrder !== newOrder) differences.push(`${place}: the order was ${oldOrder}, is ${newOrder}`);
  return differences;
}

function outlinePlan(plan: Plan): Branch {
  const { name, input, flushEveryMs, retainRejectsMs, partitions, fields, predicates } = plan;
  return branch({
    name,
    input: branch({
      topics: `[${input.topics.toSorted().join(', ')}]`,
      visitor: input.visitor,
      anonymous: input.anonymous?.toString(),
      time: input.time,
      timeZone: input.timeZone,
      timeFormat: input.timeFormat,
      split: input.split?.toString(),
      ownHosts: input.ownHosts && `[${input.ownHosts.join(', ')}]`,
      id: input.id?.field,
      dedupeWithin: outlineDuration(input.id?.dedupeWithinMs),
      where: outlinePredicate(input.where),
      maxFuture: formatDuration(input.maxFutureMs),
      idleAfter: formatDuration(input.idleAfterMs),
    }),
    steps: plan.steps && branch({ to: `[${plan.steps.outputs.join(', ')}]` }),
    flushEvery: formatDuration(flushEveryMs),
    retainRejects: formatDuration(retainRejectsMs),
    partitions: partitions?.toString(),
    lookups: outlineLookups(plan.lookups),
    fields: byName(
      fields.filter(({ elements }) => elements === undefined),
      describeField,
    ),
    predicates: { parts: new Map(Object.keys(predicates).map((key) => [key, outlinePredicate(predicates[key])])) },
    ...Object.fromEntries(KINDS.map((kind) => [kind.key, plan[kind.key] && kind.outline(plan[kind.key])])),
  });
}

function describeField(field: FieldSpec): string {
  const {
    name,
    type,
    from,
    derive,
    pageFrom,
    timeZone,
    extract,
    replace,
    lower,
    compute,
    bucket,
    default: fallback,
  } = field;
  const paths = sourcesOf(field).map(describeSource).join(' or ') + (pageFrom === undefined ? '' : ` and ${pageFrom}`);
  const steps = [
    type,
    derive && `derived as ${derive}`,
    paths !== '' && (derive || from !== name) && `from ${paths}`,
    timeZone && `in ${timeZone}`,
    extract && `extracting ${JSON.stringify(extract)}`,
    replace && `replacing ${JSON.stringify(replace[0])} by ${JSON.stringify(replace[1])}`,
    lower && 'in lower case',
    field.case?.map(({ when, then }) => `${JSON.stringify(then)} when ${toEnglish(when)}`).join(', else '),
    compute && `computed as ${formatExpression(compute)}`,
    field.lookup && `looked up in ${field.lookup.name}.${field.lookup.field} by ${field.lookup.by}`,
    bucket !== undefined && `in buckets of ${bucket}`,
  ];
  const value = steps.filter(Boolean).join(' ');
  if (fallback === undefined || fallback === null) return value;
  const sortedKeys = typeof fallback === 'object' ? Object.keys(fallback).sort() : undefined;
  return `${value} with default ${JSON.stringify(fallback, sortedKeys)}`;
}
