import { isMapping } from './parse-test';
import type { Predicate } from './predicate';

/** A copy of some JSON in which predicates that differ only in order, or in brackets that change nothing, are equal. */
export function withCanonicalPredicates(json: unknown): unknown {
  return JSON.parse(JSON.stringify(json), (_, value: unknown) => {
    if (!isMapping(value)) return value;
    // Keys in order, so that the parts of a predicate can be sorted by their JSON.
    const sorted = Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)));
    const isPredicate =
      typeof value.kind === 'string' && typeof (value.subject ?? value.operands ?? value.operand) === 'object';
    return isPredicate ? canonical(sorted as Predicate) : sorted;
  });
}

/** The parts are canonical already. */
function canonical(predicate: Predicate): Predicate {
  switch (predicate.kind) {
    case 'and':
    case 'or':
      return predicate.operands.length === 1
        ? predicate.operands[0]
        : { ...predicate, operands: inOrder(predicate.operands) };
    case 'not':
      return predicate.operand.kind === 'not' ? predicate.operand.operand : predicate;
    case 'anyOf':
      return { ...predicate, values: inOrder(predicate.values) };
    case 'words':
      return { ...predicate, words: inOrder(predicate.words) };
    default:
      return predicate;
  }
}

function inOrder<Item>(items: readonly Item[]): Item[] {
  return items.toSorted((a, b) => (JSON.stringify(a) < JSON.stringify(b) ? -1 : 1));
}
