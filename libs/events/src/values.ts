export type FieldType = 'text' | 'integer' | 'decimal' | 'boolean' | 'map';

/** A whole number of any size: a `number` when it is a safe integer, and only otherwise a `bigint`. */
export type Exact = number | bigint;

/**
 * A field's value inside the engine. Integers are exact; decimals are exact millionths; booleans are 0 and 1. Text,
 * and a map's JSON, is a string with one character per UTF-8 byte (latin1), so that `<` compares in byte order.
 */
export type Value = Exact | string | null;
