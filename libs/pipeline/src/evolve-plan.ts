import { listFieldName } from '@windrow/fields';
import { contentsOf, KINDS, mapSpecs, NEW_PIPELINE, ownersOf } from '@windrow/operators';
import type { Leftover, Plan } from '@windrow/plan';

export interface Evolution {
  /** The new plan, with what it must remember of the old ones. */
  readonly plan: Plan;
  /** Why it cannot be applied, each with the way to get there. Empty if it can. */
  readonly refusals: string[];
}

/** What `stored` becomes under the file's `given` plan, when no event so far is later than `highestMs`. */
export function evolvePlan(stored: Plan, given: Plan, revision: number, highestMs: number): Evolution {
  const refusals = [...wholeRefusals(stored, given)];
  const specs = mapSpecs(given, (kind, spec) => {
    const evolved = kind.evolve(stored[kind.key], spec, { revision, highestMs });
    refusals.push(...evolved.refusals);
    return evolved.spec;
  });

  const wanted = contentsOf(given);
  const isWanted = (it: Leftover): boolean =>
    wanted.some(({ table, column }) => table === it.table && column === it.column);
  for (const leftover of stored.leftovers?.filter(isWanted) ?? []) {
    refusals.push(
      `${nameOfLeftover(leftover)}: Postgres still has an older one. To keep what that holds, choose another name. To delete it for good, run \`apply --drop\` on a file without it.`,
    );
  }
  const gone = [...(stored.leftovers ?? []), ...contentsOf(stored).filter((it) => !isWanted(it))];
  const leftovers = gone.flatMap((it) => {
    if (isWanted({ table: it.table })) return it;
    // A table that is gone stands for all its columns, also those that were removed before it.
    if (it.column !== undefined) return [];
    const visitorValues = gone.filter(({ table }) => table === it.table).flatMap((part) => part.visitorValues ?? []);
    return { ...it, ...(visitorValues.length > 0 && { visitorValues }) };
  });
  // `partitions` is changed in a step of its own.
  return { plan: { ...given, ...specs, partitions: stored.partitions, leftovers }, refusals };
}

/** Sentences on when the parts of a change take effect. `to` is what `evolvePlan` gave. */
export function announceChange(from: Plan, to: Plan): string[] {
  return KINDS.flatMap((kind) => (to[kind.key] ? [...(kind.announce?.(from[kind.key], to[kind.key]) ?? [])] : []));
}

export function nameOfLeftover({ table, column }: Leftover): string {
  return column === undefined ? table : `${table}.${column}`;
}

function* wholeRefusals(stored: Plan, given: Plan): Iterable<string> {
  if (stored.input.visitor !== given.input.visitor) {
    yield `input.visitor cannot change, because state is partitioned by it. To read it from another key, give the field a "from". Or else: ${NEW_PIPELINE}`;
  }
  const owners = ownersOf(stored);
  for (const { key, name } of ownersOf(given)) {
    const was = owners.find((owner) => owner.name === name && owner.key !== key);
    if (was)
      yield `${key}.${name}: its rows are those of ${was.key}.${name}. Give it another name. Postgres keeps the old rows until \`apply --drop\`.`;
  }
  for (const { name, type } of given.fields) {
    const was = stored.fields.find((field) => field.name === name);
    if (
      was === undefined ||
      was.type === type ||
      !stored.shuffledFields.includes(was.each === undefined ? name : listFieldName(was.each))
    )
      continue;
    yield `fields.${name}: stored values are ${was.type}. Keep it, and add a field of another name${typeof was.from === 'string' ? `, with from: ${was.from}` : ''}.`;
  }
}
