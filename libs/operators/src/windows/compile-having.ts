import type { Place, TypedName } from '@windrow/plan';
import { parsePredicate, type Predicate, PredicateError, quote, suggest } from '@windrow/predicates';

/** `written` names all that the table lists, of which `fields` lacks those at fault. Their uses are not reported as well. */
export function compileHaving(
  json: unknown,
  fields: readonly TypedName[],
  written: readonly string[],
  place: Place,
): Predicate | undefined {
  try {
    return parsePredicate(json, { fields });
  } catch (error) {
    if (!(error instanceof PredicateError)) throw error;
    const { path, message, unknownKey } = error;
    if (path.at(-1) === 'is') {
      place.at(...path).report('A named predicate tests events, and "having" tests rows. Write the test out here.');
    } else if (unknownKey === undefined) {
      place.at(...path).report(message);
    } else if (!written.includes(unknownKey)) {
      const problem = `The table has no column or groupBy field ${quote(unknownKey)}.`;
      place.at(...path).reportKey(`${problem} ${suggest(unknownKey, written)}`);
    }
    return undefined;
  }
}
