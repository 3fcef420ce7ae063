import { InvalidValue } from './invalid-value';
import { checkStorable } from './json-text';
import { readMap } from './maps';
import { NUMBER_READERS } from './numbers';
import { type FieldType, type JsonValue, toJson, type Value } from './values';

const LONE_SURROGATE = /\p{Surrogate}/u;

/**
 * Reads a value that a person wrote, such as a default or a predicate's operand, by the rules for an event's fields,
 * so that the two are equal whenever they look equal. The result is in the form that `toJson` gives.
 */
export function parseLiteral(type: FieldType, literal: unknown): JsonValue | InvalidValue {
  const value = readLiteral(type, literal);
  return value instanceof InvalidValue ? value : toJson(type, value);
}

function readLiteral(type: FieldType, literal: unknown): Value | InvalidValue {
  if (literal === null || literal === undefined || literal === '') return null;
  if (typeof literal === 'number' && !(Math.abs(literal) <= Number.MAX_SAFE_INTEGER)) {
    return new InvalidValue('is too large to be exact; put it in quotes');
  }
  if (type === 'text' && typeof literal === 'boolean') return new InvalidValue('is not text; put it in quotes');
  if (type === 'text' && typeof literal === 'object') return new InvalidValue('is not text');

  const text = typeof literal === 'object' ? JSON.stringify(literal) : String(literal);
  if (LONE_SURROGATE.test(text)) return new InvalidValue('holds half of a surrogate pair');
  const bytes = Buffer.from(text);
  if (type === 'text') return checkStorable(bytes, 0, bytes.length) ?? bytes.toString('latin1');
  return (type === 'map' ? readMap : NUMBER_READERS[type])(bytes, 0, bytes.length);
}
