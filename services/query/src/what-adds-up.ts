import type { AggregateKind } from '@windrow/aggregates';
import type { RelationColumn, StepFit, WindowedRelation } from '@windrow/plan';
import { fieldsFixedBy, type Predicate } from '@windrow/predicates';

/** How the rows that are merged into one relate to each other, and to their step or range. */
export interface Merge extends StepFit {
  /** The `groupBy` fields, other than the visitor, in which the rows may differ. */
  readonly acrossFields: readonly string[];
}

export function fieldsMergedAcross(
  { windowed, visitorKey }: WindowedRelation,
  by: readonly RelationColumn[],
  where: Predicate | undefined,
): string[] {
  const apart = [visitorKey, ...by.map(({ name }) => name), ...fieldsFixedBy(where)];
  return windowed.groupBy.map(({ name }) => name).filter((name) => !apart.includes(name));
}

/** Why merging would give a column a wrong value. Undefined if the value is the one that the events would give. */
export function whyNotMerged(
  { rollsUp }: AggregateKind,
  merge: Merge,
  span: 'step' | 'range' = 'step',
): string | undefined {
  if (rollsUp === 'never') return 'It is a custom aggregate, which only its own code can merge. Read it from rows.';
  if (merge.straddles) {
    return (
      "The table's windows reach across the bounds of these steps, and cannot be split. " +
      'Choose a step and tz that they fit, or pass countAt=start to count each in the step in which it begins.'
    );
  }
  if (rollsUp === 'always') return undefined;
  if (merge.repeatsEvents) {
    return `The windows overlap, so a ${span} that holds several would count an event more than once.`;
  }
  if (rollsUp === 'if-no-event-repeats') return undefined;
  if (merge.acrossWindows) {
    return `Distinct visitors do not add up across windows, and ${span === 'step' ? 'a step' : 'the range'} holds several.`;
  }
  if (merge.acrossFields.length === 0) return undefined;
  const fields = merge.acrossFields.join(', ');
  const advice =
    span === 'step'
      ? 'Name each in by, or hold it to one value in where.'
      : 'For a total, hold each to one value in where. Groups have them if by names the others.';
  return `Distinct visitors do not add up across ${fields}. ${advice}`;
}
