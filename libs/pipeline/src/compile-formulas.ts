// `case` and `compute`, which read other fields, and so are compiled once all are declared.
import { InvalidValue, type JsonValue, parseLiteral } from '@windrow/events';
import { type Expression, type FieldSpec, isWhole, operandsOf, parseExpression } from '@windrow/fields';
import { Place, type Scope, Section, type TypedName } from '@windrow/plan';
import { quote } from '@windrow/predicates';
import { BRANCH, type FIELD } from './syntax';

/** Finds fields and parses predicates, whatever array they belong to. */
type Names = Pick<Scope, 'field' | 'predicate'>;

export function compileFormula(
  spec: FieldSpec,
  { values, place }: Section<typeof FIELD>,
  names: Names,
): Partial<FieldSpec> {
  if (values.compute !== undefined)
    return { compute: compileCompute(spec, values.compute, names, place.at('compute')) };
  if (values.case === undefined) return {};
  const branches = values.case.flatMap((json, index) => {
    const branch = new Section(BRANCH, json ?? null, place.at('case', index));
    const when = names.predicate(branch.values.when, branch.place.at('when'));
    const then = literalOf(spec, branch.values.then, branch.place.at('then'));
    return when === undefined ? [] : { when, then };
  });
  return { case: branches };
}

/** A value that the file gives a field. Null if it does not suit the field's type, which is reported. */
export function literalOf({ name, type }: TypedName, written: unknown, place: Place): JsonValue {
  const value = parseLiteral(type, written);
  if (!(value instanceof InvalidValue)) return value;
  place.report(`The field ${name} is ${type}, and ${quote(written)} ${value.reason}.`);
  return null;
}

function compileCompute({ type }: FieldSpec, text: string, names: Names, place: Place): Expression | undefined {
  if (type !== 'integer' && type !== 'decimal') return place.reportKey('Only an integer or a decimal takes "compute".');
  const expression = parseExpression(text);
  if (typeof expression === 'string') return place.report(expression);
  const known = (name: string): boolean => names.field(name, new Place()) !== undefined;
  const types = [...new Set(operandsOf(expression))].map((name) => {
    if (!known(name) && name.split('-').some((part) => part !== name && known(part))) {
      return place.report(
        `${quote(name)} is read as one name. To subtract, write ${name.split('-').join(' - ').trim()}.`,
      );
    }
    const operand = names.field(name, place);
    if (operand?.type === 'text' || operand?.type === 'map')
      place.report(`"compute" takes numbers, but ${name} is ${operand.type}.`);
    return operand?.type;
  });
  if (type === 'integer' && (types.includes('decimal') || !isWhole(expression))) {
    place.report('This may not be a whole number. Make the field a decimal; with "bucket: 1" it is rounded down.');
  }
  return expression;
}
