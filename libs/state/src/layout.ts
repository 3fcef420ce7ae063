// What a store holds. All but the stamp is in the changelog too, under the same keys.
//
//   key                                   value, after one byte of format version
//   0                                     the stamp: JSON that says how far this copy of the changelog goes
//   1                                     the checkpoint: JSON with the task's position, clock and counts
//   2  dueMs:double  sequence:double      a timer: a map's name, then the keys to look at again, each behind its length
//   3  map's name behind its length, key  an entry, as the map's kind writes it
//   4  part:varint  key                   a further part of that key's value, with no version of its own
//
// A timer that was dealt out from another partition has that one's number, in two bytes, at the end of its key.
//
// A value of version 1 is whole. One of version 2 is in parts, as `parted-store.ts` lays out.
import { ByteReader, ByteWriter, MalformedBytesError } from '@windrow/bytes';
import { OperatorError } from '@windrow/runtime';
import type { Change } from './store';

const WHOLE_VERSION = 1;
export const PARTED_VERSION = 2;

export const STAMP_KEY = Buffer.of(0);
export const CHECKPOINT_KEY = Buffer.of(1);
const TIMER_SPACE = 2;
const ENTRY_SPACE = 3;
const PART_SPACE = 4;
export const END_OF_TIMERS = Buffer.of(TIMER_SPACE + 1);
export const END_OF_ENTRIES = Buffer.of(ENTRY_SPACE + 1);

export function timerKey(dueMs: number, sequence: number): Buffer {
  return new ByteWriter(17).byte(TIMER_SPACE).double(dueMs).double(sequence).view();
}

export function dueMsOfTimer(key: Buffer): number {
  return key.readDoubleBE(1);
}

export function isTimerKey(key: Buffer): boolean {
  return key[0] === TIMER_SPACE;
}

export function entryPrefix(mapName: string): Buffer {
  return new ByteWriter().byte(ENTRY_SPACE).sizedText(mapName).copy();
}

export function partKey(key: Buffer, part: number): Buffer {
  return new ByteWriter().byte(PART_SPACE).varint(part).raw(key).view();
}

/** The key that a part belongs to. Undefined for any other key. */
export function openPartKey(key: Buffer): Buffer | undefined {
  if (key[0] !== PART_SPACE) return undefined;
  const reader = new ByteReader(key, 1);
  reader.varint();
  return key.subarray(reader.position);
}

/** A reader of an entry's key, which stands at the map's name. Undefined for any other key. */
export function openEntryKey(key: Buffer): ByteReader | undefined {
  return key[0] === ENTRY_SPACE ? new ByteReader(key, 1) : undefined;
}

/** The first key past those that start with `prefix`, which must end in text, and so not in 0xff. */
export function keyAfterAll(prefix: Buffer): Buffer {
  const key = Buffer.from(prefix);
  key[key.length - 1]++;
  return key;
}

/** The map that an entry's key belongs to. Other keys belong to none. */
export function mapNameOf(key: Buffer): string | undefined {
  return openEntryKey(key)?.sizedText();
}

/** Whether it is the key of an entry, or of a further part of one. */
export function isEntryKey(key: Buffer): boolean {
  return key[0] === ENTRY_SPACE || key[0] === PART_SPACE;
}

export function beginValue(writer: ByteWriter): ByteWriter {
  return writer.byte(WHOLE_VERSION);
}

export function openValue(value: Buffer): ByteReader {
  if (value[0] !== WHOLE_VERSION) {
    throw new OperatorError(`The state has format ${value[0]}, which this Windrow cannot read. Upgrade this worker.`);
  }
  return new ByteReader(value, 1);
}

export function jsonChange(key: Buffer, value: unknown): Change {
  return { key, value: beginValue(new ByteWriter()).text(JSON.stringify(value)).view() };
}

export function parseJsonValue(value: Buffer | undefined): unknown {
  try {
    return value && JSON.parse(value.toString('utf8', openValue(value).position));
  } catch (error) {
    throw explainDamage(error);
  }
}

/** Turns a decoding error into advice for the operator. Any other error is returned as it is. */
export function explainDamage(cause: unknown): unknown {
  if (!(cause instanceof MalformedBytesError || cause instanceof SyntaxError)) return cause;
  return new OperatorError(
    "A record of this pipeline's state is damaged. Remove its state directory, to restore it from the changelog. " +
      'If this comes back, the changelog is damaged too. Then give the pipeline another name, so that the old tables keep ' +
      'the history. `windrow reset PIPELINE --yes` would delete them, and so all that is older than the input in Kafka.',
    { cause },
  );
}
