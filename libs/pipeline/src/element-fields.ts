import { allInputsOf, type FieldSpec, isReference, listFieldName, splitAtEach } from '@windrow/fields';
import type { Place } from '@windrow/plan';

/**
 * Marks the fields that have a value for each element of one of these arrays: those that read a path within an element,
 * or another such field. `fields` must have no cycle. It adds the fields that carry the elements through the shuffle.
 */
export function withElementFields(
  fields: readonly FieldSpec[],
  arrays: readonly string[],
  order: readonly string[],
  root: Place,
): FieldSpec[] {
  const arrayOf = new Map<string, string>();
  for (const field of order.flatMap((name) => fields.find((it) => it.name === name) ?? [])) {
    const read = allInputsOf(field, fields).map((input) => {
      if (isReference(input)) return arrayOf.get(input.field);
      return typeof input === 'string' ? splitAtEach(input)?.[0] : undefined;
    });
    const [array, other] = arrays.filter((it) => read.includes(it));
    if (array !== undefined) arrayOf.set(field.name, array);
    if (other !== undefined)
      root.at('fields', field.name).reportKey(`A field cannot read the elements of both ${array} and ${other}.`);
  }
  const lists = arrays.map((from): FieldSpec => {
    const elements = [...arrayOf].flatMap(([name, array]) => (array === from ? name : [])).sort();
    return { name: listFieldName(from), type: 'text', from, elements };
  });
  return [
    ...fields.map((field) => (arrayOf.has(field.name) ? { ...field, each: arrayOf.get(field.name) } : field)),
    ...lists,
  ];
}
