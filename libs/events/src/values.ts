export type FieldType = 'text' | 'integer' | 'decimal' | 'boolean' | 'map';

/**
 * No field has the further types. A `square` is the product of two decimals, and so has twice their places. A `histogram`
 * and a `bitmap` are sketches, whose bytes are held as text is, and written in JSON as Base64.
 */
export type ValueType = FieldType | 'square' | 'histogram' | 'bitmap';

/** A whole number of any size: a `number` when it is a safe integer, and only otherwise a `bigint`. */
export type Exact = number | bigint;

/**
 * A field's value inside the engine. Integers are exact; decimals are exact millionths; booleans are 0 and 1. Text,
 * and a map's JSON, is a string with one character per UTF-8 byte (latin1), so that `<` compares in byte order.
 */
export type Value = Exact | string | null;

export const DECIMAL_PLACES = 6;
export const DECIMAL_SCALE = 10 ** DECIMAL_PLACES;

/** A value as people and other programs see it. */
export type JsonValue = string | number | boolean | Readonly<Record<string, string>> | null;

/** Loses nothing: decimals, and integers that a JSON reader would round, become strings of digits. */
export function toJson(type: ValueType, value: Value): JsonValue {
  if (value === null) return null;
  switch (type) {
    case 'text':
      return fromByteString(value as string);
    case 'map':
      return JSON.parse(fromByteString(value as string)) as Record<string, string>;
    case 'boolean':
      return value === 1;
    case 'integer':
      return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
    case 'decimal':
    case 'square':
      return formatDecimal(value as Exact, placesOf(type));
    case 'histogram':
    case 'bitmap':
      return Buffer.from(value as string, 'latin1').toString('base64');
  }
}

/** The inverse of `toJson`. It trusts its input, and sets no limit on size, since a sum may outgrow its field. */
export function fromJson(type: ValueType, json: JsonValue): Value {
  if (json === null) return null;
  switch (type) {
    case 'text':
      return toByteString(json as string);
    case 'map':
      return formatMap(Object.entries(json).map(([key, text]) => [toByteString(key), toByteString(text)]));
    case 'boolean':
      return json ? 1 : 0;
    case 'integer':
      return typeof json === 'number' ? json : parseExact(json as string);
    case 'decimal':
    case 'square': {
      const [whole, fraction = ''] = String(json).split('.');
      return parseExact(whole + fraction.padEnd(placesOf(type), '0'));
    }
    case 'histogram':
    case 'bitmap':
      return Buffer.from(json as string, 'base64').toString('latin1');
  }
}

/** Flat JSON with its keys in byte order, so that equal maps are equal bytes. */
export function formatMap(members: readonly (readonly [key: string, text: string])[]): string {
  const sorted = members.toSorted(([a], [b]) => (a < b ? -1 : 1));
  // Joined by hand, as an object would move keys that look like numbers to the front.
  return `{${sorted.map(([key, text]) => `${JSON.stringify(key)}:${JSON.stringify(text)}`).join(',')}}`;
}

const BEYOND_ASCII = /[\u0080-\uffff]/;

function toByteString(text: string): string {
  return BEYOND_ASCII.test(text) ? Buffer.from(text).toString('latin1') : text;
}

function fromByteString(bytes: string): string {
  return BEYOND_ASCII.test(bytes) ? Buffer.from(bytes, 'latin1').toString() : bytes;
}

function parseExact(digits: string): Exact {
  const value = Number(digits);
  return Number.isSafeInteger(value) ? value : BigInt(digits);
}

function placesOf(type: 'decimal' | 'square'): number {
  return type === 'square' ? 2 * DECIMAL_PLACES : DECIMAL_PLACES;
}

function formatDecimal(scaled: Exact, places: number): string {
  const digits = String(scaled < 0 ? -scaled : scaled).padStart(places + 1, '0');
  const whole = (scaled < 0 ? '-' : '') + digits.slice(0, -places);
  const fraction = digits.slice(-places).replace(/0+$/, '');
  return fraction === '' ? whole : `${whole}.${fraction}`;
}
