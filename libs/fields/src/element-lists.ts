// An array's elements travel through the shuffle as one field, which is held like text:
//
//   list = count:varint, (field:scalar...)...     the fields are those of the spec's `elements`
//
// A count above the limit is followed by nothing. The tables that count the array's elements then reject the event.
import { ByteWriter } from '@windrow/bytes';
import { type FieldScanner, type InnerScanner, TextColumn, writeField } from '@windrow/events';
import type { FillContext, Filler } from './fillers';
import { FIELDS_TOO_LARGE, MAX_FIELDS_BYTES } from './limits';
import { meaningsOf } from './paths';
import type { FieldSpec } from './specs';

export const MAX_ELEMENTS = 1000;

/** The field that carries the elements of the array at this path. No user's field can have the name. */
export function listFieldName(array: string): string {
  return `${array}[]`;
}

/** Works out the fields of each element in turn, in the event's own row, and packs them. */
export function listFiller(
  spec: FieldSpec,
  fillElement: Filler,
  { batch, finders }: FillContext,
  { scanner, inner }: { scanner: FieldScanner; inner: InnerScanner },
): Filler {
  const array = spec.from as string;
  const slots = meaningsOf(array).map((steps) => scanner.watch(steps));
  const element = finders.elementOf(array);
  const columns = (spec.elements ?? []).map((name) => batch.column(name));
  const list = batch.column(spec.name) as TextColumn;
  const packed = new ByteWriter();
  const { text } = batch;

  return (row) => {
    const slot = slots.find(({ isEmpty }) => !isEmpty);
    // Converters from XML write an array of one element as that element.
    const spans =
      slot === undefined
        ? []
        : (inner.elementsIn(slot.start, slot.end, MAX_ELEMENTS) ?? [[slot.start, slot.end] as const]);
    packed.reset().varint(spans.length);
    for (const [index, span] of (spans.length > MAX_ELEMENTS ? [] : spans).entries()) {
      const { length } = text;
      scanner.scanInto(element, text.bytes, ...span);
      inner.finish(length + MAX_FIELDS_BYTES);
      const fault = fillElement(row);
      if (fault !== undefined) return fault.replace(/^The field \S+/, (subject) => `${subject} of ${array}[${index}]`);
      for (const column of columns) writeField(packed, column, row);
      if (packed.length > MAX_FIELDS_BYTES) return FIELDS_TOO_LARGE;
      text.length = length;
    }
    for (const column of columns) if (column instanceof TextColumn) column.starts[row] = column.ends[row] = 0;
    list.starts[row] = text.length;
    list.ends[row] = spans.length === 0 ? text.length : text.rawFrom(packed, 0, packed.length).length;
    return undefined;
  };
}
