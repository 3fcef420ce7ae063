import { Reader, type Type } from 'protobufjs';
import { isMapEntry, type MessageTree, parseProtobuf } from './protobuf-schema';
import { plainOf } from './protobuf-values';
import type { Schema, Transcoder } from './schema';
import type { Wanted } from './wanted';

/** The indexes of a file's first message. */
const FIRST = Buffer.of(0);

export function protobufTranscoder(schema: Schema, wanted: Wanted): Transcoder {
  const messages = parseProtobuf(schema);
  return (bytes, start, end, json, indexes) => {
    // Not `Reader.create`: its reader for buffers takes a string that is cut short for a whole one.
    const reader = new Reader(bytes.subarray(start, end));
    // protobufjs would skip it as an unknown field, and so read a frame as if it were a part of the message.
    if (indexes !== undefined && start < end && bytes[start] >> 3 === 0) throw new Error('it has a field numbered 0');
    const type = readMessageType(
      indexes === undefined ? reader : new Reader(indexes.length > 0 ? indexes : FIRST),
      messages,
    );
    json.text(JSON.stringify(plainOf(type, type.decode(reader), wanted)));
  };
}

/** The path to a record's message is a count and that many indexes. A count of 0 stands for the first. */
function readMessageType(reader: Reader, messages: readonly MessageTree[]): Type {
  const count = reader.sint32();
  if (count < 0) throw new Error('its count of message indexes is negative');
  let chosen: MessageTree | undefined;
  for (let left = Math.max(1, count); ; left--) {
    const index = count === 0 ? 0 : reader.sint32();
    chosen = chosen === undefined ? messages[index] : nestedAt(chosen, index);
    if (chosen === undefined) throw new Error(`the schema has no message at index ${index}`);
    if (left === 1) return chosen.type;
  }
}

/**
 * A map's entry is a nested message in a compiled file, but not in text that says `map<K, V>`. Python's serializer
 * counts entries and JavaScript's does not, whichever form the registry serves. So an index that cannot be right is
 * counted the other way.
 */
function nestedAt({ type, nested }: MessageTree, index: number): MessageTree | undefined {
  if (index < 0) return undefined;
  if (index < nested.length) {
    return isMapEntry(nested[index].type) ? nested.filter((child) => !isMapEntry(child.type))[index] : nested[index];
  }
  // The text does not tell how many of the entries came before the message, so only a sole candidate is taken.
  const entries = type.fieldsArray.filter((field) => field.map).length;
  const candidates = nested.slice(Math.max(0, index - entries));
  return candidates.length === 1 ? candidates[0] : undefined;
}
