// These functions list a plan's parts, so that no caller has to look inside an operator's spec.
import assert from 'node:assert';
import type { Leftover, Operator, OperatorSpecs, Plan, Relation } from '@windrow/plan';
import { KINDS } from './kinds';

const operatorsByPlan = new WeakMap<object, readonly Operator[]>();

export function operatorsOf(plan: Pick<Plan, 'input' | keyof OperatorSpecs>): readonly Operator[] {
  let operators = operatorsByPlan.get(plan);
  if (operators === undefined) {
    operators = KINDS.flatMap((kind) => (plan[kind.key] ? kind.operators(plan[kind.key], plan.input.visitor) : []));
    operatorsByPlan.set(plan, operators);
  }
  return operators;
}

/** Each operator's name, with the key of the pipeline file that it stands under. */
export function ownersOf(plan: Pick<Plan, 'input' | keyof OperatorSpecs>): { key: string; name: string }[] {
  return KINDS.flatMap((kind) =>
    (plan[kind.key] ? kind.operators(plan[kind.key], plan.input.visitor) : []).map(({ name }) => ({
      key: kind.key,
      name,
    })),
  );
}

export function relationsOf(plan: Plan): Relation[] {
  return operatorsOf(plan).flatMap(({ relations }) => relations);
}

export function relationNamed(plan: Plan, name: string): Relation {
  const found = relationsOf(plan).find((relation) => relation.name === name);
  assert(found, `${plan.name} has no relation ${name}.`);
  return found;
}

/** The tables and columns that a plan has in Postgres, in the form in which they are remembered once it no longer does. */
export function contentsOf(plan: Plan): Leftover[] {
  return relationsOf(plan).flatMap(({ name: table, keys, shown, visitorKey, sketches }) => [
    { table, ...(visitorKey !== undefined && { visitorColumn: visitorKey }) },
    // A column stands for its sketch too.
    ...(sketches ? [{ table: sketches.name, ...(visitorKey !== undefined && { visitorColumn: visitorKey }) }] : []),
    ...shown
      .filter(({ name }) => !keys.some((key) => key.name === name))
      .map(({ name, holdsVisitor }) => ({ table, column: name, ...(holdsVisitor && { visitorValues: [name] }) })),
  ]);
}

interface TableColumn {
  readonly table: string;
  readonly column: string;
}

/**
 * Where Postgres has visitors' ids: in the `keys` of their own rows, and as `values` such as a page's first visitor.
 * That includes the plan's leftovers, which may have been dropped since.
 */
export function visitorColumnsOf(plan: Plan): { keys: TableColumn[]; values: TableColumn[] } {
  const contents = [...contentsOf(plan), ...(plan.leftovers ?? [])];
  return {
    keys: contents.flatMap(({ table, visitorColumn }) => (visitorColumn ? [{ table, column: visitorColumn }] : [])),
    values: contents.flatMap(({ table, visitorValues = [] }) => visitorValues.map((column) => ({ table, column }))),
  };
}
