import type { Value, ValueType } from '@windrow/events';

/** A summary of many values, of bounded size. Its contents depend only on the values, never on their order. */
export interface Sketch {
  /** About what its contents take in memory. Equal sketches agree on this, so a limit may go by it. */
  readonly bytes: number;
  add(value: NonNullable<Value>, type: ValueType): void;
  /** `other` is of the same format, and stays as it is. */
  merge(other: this): void;
  /** Its bytes, one to a character. Equal sketches have equal bytes. */
  encode(): string;
  /** As Postgres reads it from text. */
  toSql(): string;
}

export interface SketchFormat<Made extends Sketch = Sketch> {
  readonly type: ValueType;
  /** The most that a sketch's `bytes` can be. */
  readonly maxBytes: number;
  /** The most that one value adds to `bytes`. */
  readonly valueBytes: number;
  readonly maxEncodedBytes: number;
  /** The inverse of `encode`. Null gives an empty sketch. */
  decode(encoded: string | null): Made;
}
