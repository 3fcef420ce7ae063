import type { FieldList } from './field-list';
import type { SampledKey } from './key-census';
import { allNamed, words } from './key-names';
import { typeOf } from './key-values';
import type { Measure, Starter } from './starter';

const LABELS = words`item_name product_name name title sku item_id product_id id category`;
const PRICES = words`price unit_price item_price`;
const QUANTITIES = words`quantity qty`;

/** Declares the fields of a table over the first array whose elements have a name, and a price or a quantity. */
export function guessItems(keys: readonly SampledKey[], list: FieldList): Starter['items'] {
  for (const each of new Set(keys.flatMap((key) => key.each ?? []))) {
    const own = keys.filter((key) => key.each === each && typeOf(key) !== undefined);
    const numbers = own.filter((key) => typeOf(key) === 'integer' || typeOf(key) === 'decimal');
    const label = allNamed(own, LABELS).at(0);
    const priceKey = allNamed(numbers, PRICES).at(0);
    const quantityKey = allNamed(numbers, QUANTITIES).at(0);
    if (label === undefined || (priceKey ?? quantityKey) === undefined) continue;

    const groupBy = list.read([label], 'item', { type: 'text' });
    const price = priceKey && list.read([priceKey], 'item_price');
    const quantity = quantityKey && list.read([quantityKey], 'item_quantity', { default: 1 });
    const value =
      price && quantity ? list.add(['item_value'], { type: 'decimal', compute: `${price} * ${quantity}` }) : price;
    const measures = Object.entries({ units: quantity, worth: value }).flatMap(([name, field]): Measure[] =>
      field === undefined ? [] : [{ name: list.freeName(name), aggregate: 'sum', field }],
    );
    return { each, groupBy, measures };
  }
  return undefined;
}
