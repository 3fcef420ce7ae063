// A stored list is its length and then its items, all as scalars.
import { type ByteReader, type ByteWriter, readSafeInteger, type Scalar, writeScalar } from '@windrow/bytes';

export function writeScalars(writer: ByteWriter, scalars: readonly Scalar[]): void {
  for (const scalar of scalars) writeScalar(writer, scalar);
}

export function writeList<T>(writer: ByteWriter, items: readonly T[], scalarsOf: (item: T) => Scalar[]): void {
  writeScalar(writer, items.length);
  for (const item of items) writeScalars(writer, scalarsOf(item));
}

export function readList<T>(reader: ByteReader, readItem: (reader: ByteReader) => T): T[] {
  const items = [];
  for (let left = reader.listLength(readSafeInteger(reader)); left > 0; left--) items.push(readItem(reader));
  return items;
}
