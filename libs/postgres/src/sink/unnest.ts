// Rows as one array a column, so that a statement has the same few parameters however many rows it writes. The arrays
// are in Postgres' binary form, which neither side has to escape or parse:
//
//   array = dimensions:int32, may hold null:int32, element type:int32, count:int32, first index:int32, element...
//   element = length:int32 (-1 for null), bytes
import { BITMAP_BITS, type JsonRow } from '@windrow/aggregates';
import { ByteWriter } from '@windrow/bytes';
import type { JsonValue } from '@windrow/events';
import type { RelationColumn } from '@windrow/plan';
import { quotedNames } from '../names';
import { sqlTypeOf } from '../sql-types';

const TYPE_IDS = { bigint: 20, text: 25, timestamptz: 1184 };
const POSTGRES_EPOCH_MS = Date.UTC(2000, 0, 1);
/** A character takes up to three bytes, and neither a message to Postgres nor an array in it may have 1 GB. */
const MAX_PORTION_CHARACTERS = 16 << 20;
const CELL_CHARACTERS = 16;
/** In SQL a bitmap has up to this many digits. A histogram has 21 for a bucket, which takes under three in JSON. */
const [BITMAP_CHARACTERS, HISTOGRAM_GROWTH] = [BITMAP_BITS / 4, 8];

type SentType = keyof typeof TYPE_IDS;

/** Cuts rows into as few runs as are each small enough for one statement. */
export function* inPortions(
  columns: readonly RelationColumn[],
  rows: readonly JsonRow[],
): Iterable<readonly JsonRow[]> {
  const unbounded = columns.filter(({ type }) => type === 'text' || type === 'map');
  const histograms = columns.filter(({ type }) => type === 'histogram');
  const bitmaps = columns.filter(({ type }) => type === 'bitmap');
  let [start, characters] = [0, 0];
  for (let end = 1; end <= rows.length; end++) {
    characters += CELL_CHARACTERS * columns.length + BITMAP_CHARACTERS * bitmaps.length;
    for (const { name } of histograms) characters += HISTOGRAM_GROWTH * ((rows[end - 1][name] ?? '') as string).length;
    for (const { name } of unbounded) {
      const value = rows[end - 1][name] ?? '';
      characters += (typeof value === 'string' ? value : JSON.stringify(value)).length;
    }
    if (characters < MAX_PORTION_CHARACTERS && end < rows.length) continue;
    yield rows.slice(start, end);
    [start, characters] = [end, 0];
  }
}

/**
 * An expression to select the rows from, and its parameters, which follow `usedParameters` others. A sketch stays text,
 * since an array cannot hold arrays of several lengths.
 */
export function unnest(
  columns: readonly RelationColumn[],
  rows: readonly JsonRow[],
  usedParameters = 0,
): [sql: string, values: Buffer[]] {
  const arrays = columns.map((column) => {
    const values = rows.map((row) => row[column.name] ?? null);
    const sentType = sentTypeOf(column, values);
    const type = column.type === 'histogram' || column.type === 'bitmap' ? 'text' : sqlTypeOf(column);
    return { cast: `::${sentType}[]::${type}[]`, bytes: encode(sentType, values) };
  });
  const parameters = arrays.map(({ cast }, index) => `$${usedParameters + index + 1}${cast}`);
  return [`unnest(${parameters.join(', ')}) as batch (${quotedNames(columns)})`, arrays.map(({ bytes }) => bytes)];
}

function sentTypeOf({ type }: RelationColumn, values: readonly JsonValue[]): SentType {
  if (type === 'time') return 'timestamptz';
  // A wide integer is a string of digits.
  return type === 'integer' && values.every((value) => typeof value !== 'string') ? 'bigint' : 'text';
}

function encode(type: SentType, values: readonly JsonValue[]): Buffer {
  const writer = new ByteWriter(20 + values.length * (type === 'text' ? 40 : 12));
  const int32 = (value: number): void => {
    writer.reserve(4);
    writer.words.setInt32(writer.length, value);
    writer.length += 4;
  };
  for (const word of [1, 1, TYPE_IDS[type], values.length, 1]) int32(word);

  let [lastTime, lastMicros] = ['', 0];
  for (const value of values) {
    int32(value === null ? -1 : 8);
    if (value === null) continue;
    if (type === 'text') {
      const start = writer.length;
      writer.text(typeof value === 'string' ? value : JSON.stringify(value));
      writer.words.setInt32(start - 4, writer.length - start);
      continue;
    }
    if (type === 'timestamptz' && value !== lastTime) {
      lastMicros = 1000 * (Date.parse((lastTime = value as string)) - POSTGRES_EPOCH_MS);
    }
    const number = type === 'timestamptz' ? lastMicros : (value as number);
    int32(Math.floor(number / 2 ** 32));
    int32(number | 0);
  }
  return writer.view();
}
