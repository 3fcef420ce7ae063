import type { FieldSpec } from '@windrow/events';
import { type Predicate, toEnglish } from '@windrow/predicates';
import type { WindowSpec } from '@windrow/windows';
import { formatDuration } from './durations';
import type { ColumnPlan, Plan, TablePlan } from './plan';

/** A plan in words, under the file's own keys. What means the same reads the same. */
type Outline = string | undefined | Branch;

interface Branch {
  readonly parts: ReadonlyMap<string, Outline>;
  readonly isOrdered?: boolean;
}

/**
 * How a plan differs from the one that a pipeline was started with, as sentences that each begin with a path in the
 * file. The order of tables, of columns and of `groupBy` counts, and no other.
 */
export function planDifferences(stored: Plan, given: Plan): string[] {
  return compare([], outlinePlan(stored), outlinePlan(given));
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

function branch(parts: Record<string, Outline>): Branch {
  return { parts: new Map(Object.entries(parts)) };
}

function byName<Part extends { name: string }>(parts: readonly Part[], outline: (part: Part) => Outline): Branch {
  return { parts: new Map(parts.map((part) => [part.name, outline(part)])) };
}

function outlinePlan(plan: Plan): Branch {
  const { name, input, flushEveryMs, retainRejectsMs, partitions, fields, predicates, tables, campaigns } = plan;
  return branch({
    name,
    input: branch({
      topics: `[${input.topics.toSorted().join(', ')}]`,
      visitor: input.visitor,
      time: input.time,
      id: input.id?.field,
      dedupeWithin: input.id && formatDuration(input.id.dedupeWithinMs),
      where: describePredicate(input.where),
      maxFuture: formatDuration(input.maxFutureMs),
      idleAfter: formatDuration(input.idleAfterMs),
    }),
    flushEvery: formatDuration(flushEveryMs),
    retainRejects: formatDuration(retainRejectsMs),
    partitions: partitions?.toString(),
    fields: byName(fields, describeField),
    predicates: { parts: new Map(Object.keys(predicates).map((key) => [key, describePredicate(predicates[key])])) },
    tables: { ...byName(tables, outlineTable), isOrdered: true },
    campaigns:
      campaigns &&
      branch({
        exposure: describePredicate(campaigns.exposure),
        conversion: describePredicate(campaigns.conversion),
        conversionWindow: formatDuration(campaigns.conversionWindowMs),
        grace: formatDuration(campaigns.graceMs),
        retain: campaigns.retainMs === undefined ? undefined : formatDuration(campaigns.retainMs),
        segments: `[${campaigns.segments
          .map(({ name }) => name)
          .sort()
          .join(', ')}]`,
      }),
  });
}

function outlineTable({ groupBy, window, write, retainMs, where, columns }: TablePlan): Branch {
  return branch({
    groupBy: `[${groupBy.map(({ name }) => name).join(', ')}]`,
    window: describeWindow(window),
    'window.grace': formatDuration(window.graceMs),
    write,
    retain: retainMs === undefined ? undefined : formatDuration(retainMs),
    where: describePredicate(where),
    columns: { ...byName(columns, describeColumn), isOrdered: true },
  });
}

function describeField({ name, type, from, derive, pageFrom, bucket, default: fallback }: FieldSpec): string {
  const paths = pageFrom === undefined ? from : `${from} and ${pageFrom}`;
  const source = derive ? ` derived as ${derive} from ${paths}` : from === name ? '' : ` from ${from}`;
  const value = type + source + (bucket === undefined ? '' : ` in buckets of ${bucket}`);
  if (fallback === undefined || fallback === null) return value;
  const sortedKeys = typeof fallback === 'object' ? Object.keys(fallback).sort() : undefined;
  return `${value} with default ${JSON.stringify(fallback, sortedKeys)}`;
}

/** A window's shape in the file's words, without its grace. */
export function describeWindow(window: WindowSpec): string {
  if (window.kind === 'session') return `session ${formatDuration(window.gapMs)}`;
  const size = formatDuration(window.sizeMs);
  const zone = window.timeZone === undefined ? '' : ` in ${window.timeZone}`;
  if (window.everyMs === window.sizeMs) return `tumbling ${size}${zone}`;
  return `hopping ${size} every ${formatDuration(window.everyMs)}${zone}`;
}

export function describeColumn({ kind, field, where }: ColumnPlan): string {
  const measure = field === undefined ? `count of ${kind}` : `${kind} of ${field.name}`;
  return where === undefined ? measure : `${measure} where ${toEnglish(where)}`;
}

/** In brackets, as it is a sentence within a sentence. */
function describePredicate(predicate: Predicate | undefined): string | undefined {
  return predicate && `(${toEnglish(predicate)})`;
}
