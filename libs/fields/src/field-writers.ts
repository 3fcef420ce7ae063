import {
  bucketOf,
  type EventBatch,
  type Exact,
  fromJson,
  InvalidValue,
  MAX_SPELLING_CHARACTERS,
  NUMBER_READERS,
  type NumberColumn,
  type NumberReader,
  readMap,
  readSpelled,
  type Slot,
  TextColumn,
  type Value,
} from '@windrow/events';
import type { Found } from './found';
import type { FieldSpec } from './specs';

/** Puts values into one field's column, as the field's type. */
export interface FieldWriter {
  /** Writes the default, if there is one. */
  setNull(row: number): undefined;
  set(found: Found, row: number): InvalidValue | undefined;
}

export function writerOf(spec: FieldSpec, batch: EventBatch): TextWriter | NumberWriter {
  const column = batch.column(spec.name);
  return column instanceof TextColumn ? new TextWriter(spec, column) : new NumberWriter(spec, column);
}

export class TextWriter implements FieldWriter {
  private readonly fallback: string;
  private readonly isMap: boolean;

  constructor(
    { type, default: fallback = null }: FieldSpec,
    readonly column: TextColumn,
  ) {
    this.fallback = (fromJson(type, fallback) as string | null) ?? '';
    this.isMap = type === 'map';
  }

  setNull(row: number): undefined {
    this.setValue(row, null);
  }

  /** The usual case, a string that needs neither unescaping nor checking. Returns false for any other. */
  setPlain(slot: Slot, row: number): boolean {
    if (slot.isEmpty || !slot.isPlainString || this.isMap) return false;
    this.column.starts[row] = slot.start + 1;
    this.column.ends[row] = slot.end - 1;
    return true;
  }

  /** `value` has one character per byte. */
  setValue(row: number, value: Value): undefined {
    const { column } = this;
    column.starts[row] = column.text.length;
    column.ends[row] = column.text.text((value as string | null) || this.fallback, 'latin1').length;
  }

  set(found: Found, row: number): InvalidValue | undefined {
    if (this.isMap) {
      const map = readMap(found.text.bytes, found.start, found.end);
      return map instanceof InvalidValue ? map : this.setValue(row, map);
    }
    this.column.starts[row] = found.start;
    this.column.ends[row] = found.end;
    return found.checkText();
  }
}

export class NumberWriter implements FieldWriter {
  private readonly type: 'integer' | 'decimal' | 'boolean';
  private readonly read: NumberReader;
  private readonly fallback: Exact | null;
  private readonly bucket: Exact | null;

  constructor(
    spec: FieldSpec,
    private readonly column: NumberColumn,
  ) {
    this.type = spec.type as NumberWriter['type'];
    this.read = NUMBER_READERS[this.type];
    this.fallback = fromJson(spec.type, spec.default ?? null) as Exact | null;
    this.bucket = fromJson(spec.type, spec.bucket ?? null) as Exact | null;
  }

  setNull(row: number): undefined {
    this.column.set(row, this.fallback);
  }

  setValue(row: number, given: Value | InvalidValue): InvalidValue | undefined {
    if (given === null) return this.setNull(row);
    const value =
      this.bucket === null || typeof given === 'object' ? given : bucketOf(given as Exact, this.bucket, this.type);
    if (typeof value === 'object') return value;
    this.column.set(row, value as Exact);
    return undefined;
  }

  set({ text: { bytes }, start, end }: Found, row: number): InvalidValue | undefined {
    const value = this.read(bytes, start, end);
    if (typeof value !== 'object' || end - start > MAX_SPELLING_CHARACTERS) return this.setValue(row, value);
    const spelled = readSpelled(this.type, bytes.toString('utf8', start, end).trim());
    return this.setValue(row, spelled === undefined ? value : spelled);
  }
}
