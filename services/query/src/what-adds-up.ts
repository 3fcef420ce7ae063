import type { AggregateKind } from '@windrow/aggregates';
import type { StepFit } from '@windrow/plan';

/** How the rows that make one point of a series relate to each other, and to its step. */
export interface Merge extends StepFit {
  /** The `groupBy` fields, other than the visitor, in which a point's rows may differ. */
  readonly acrossFields: readonly string[];
}

/** Why merging would give a column a wrong value. Undefined if the value is the one that the events would give. */
export function whyNotMerged({ rollsUp }: AggregateKind, merge: Merge): string | undefined {
  if (rollsUp === 'never') return 'It is a custom aggregate, which only its own code can merge. Read it from rows.';
  if (merge.straddles) {
    return (
      "The table's windows reach across the bounds of these steps, and cannot be split. " +
      'Choose a step and tz that they fit, or pass countAt=start to count each in the step in which it begins.'
    );
  }
  if (rollsUp === 'always') return undefined;
  if (merge.repeatsEvents) {
    return 'The windows overlap, so a step that holds several would count an event more than once.';
  }
  if (rollsUp === 'if-no-event-repeats') return undefined;
  if (merge.acrossWindows) return 'Distinct visitors do not add up across windows, and a step holds several.';
  if (merge.acrossFields.length === 0) return undefined;
  const fields = merge.acrossFields.join(', ');
  return `Distinct visitors do not add up across ${fields}. Name each in by, or hold it to one value in where.`;
}
