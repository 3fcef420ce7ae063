import { Enum, type Field, MapField, Reader, Type, util } from 'protobufjs';
import { type MessageTree, parseProtobuf } from './protobuf-schema';
import { MAX_DEPTH, type Schema, type Transcoder } from './schema';
import { decimalText, finiteOrText, shortFloat, timeText } from './typed-values';
import { type Wanted, wantedMember } from './wanted';

type Message = Readonly<Record<string, unknown>>;

const WRAPPER = /^\.google\.protobuf\.(Double|Float|U?Int(32|64)|Bool|String|Bytes)Value$/;

export function protobufTranscoder(schema: Schema, wanted: Wanted): Transcoder {
  const messages = parseProtobuf(schema);
  return (bytes, start, end, json) => {
    // Not `Reader.create`: its reader for buffers takes a string that is cut short for a whole one.
    const reader = new Reader(bytes.subarray(start, end));
    const type = readMessageType(reader, messages);
    json.text(JSON.stringify(plainMessage(type, type.decode(reader) as unknown as Message, wanted, 1)));
  };
}

/** A payload starts with the path to its message: a count and that many indexes. A count of 0 stands for the first. */
function readMessageType(reader: Reader, messages: readonly MessageTree[]): Type {
  const count = reader.sint32();
  if (count < 0) throw new Error('its count of message indexes is negative');
  for (let left = count, choices = messages; ; left--) {
    const index = count === 0 ? 0 : reader.sint32();
    const chosen: MessageTree | undefined = choices[index];
    if (chosen === undefined) throw new Error(`the schema has no message at index ${index}`);
    if (left <= 1) return chosen.type;
    choices = chosen.nested;
  }
}

function plainMessage(type: Type, message: Message, wanted: Wanted, depth: number): unknown {
  if (depth > MAX_DEPTH) throw new Error(`it is nested more than ${MAX_DEPTH} deep`);
  const member = (field: Field, part: Wanted = 'all'): unknown => plainField(field, message, part, depth);
  const name = type.fullName;
  switch (name) {
    case '.google.protobuf.Timestamp':
      return timeText(Number(message.seconds) * 1000 + Math.floor(Number(message.nanos) / 1e6));
    case '.google.protobuf.Duration':
      return `${BigInt(String(message.seconds)) * 1_000_000_000n + BigInt(message.nanos as number)}e-9`;
    case '.google.protobuf.Struct':
    case '.google.protobuf.ListValue':
      return member(type.fieldsArray[0]);
    case '.google.protobuf.Value':
      return message.kind && message.kind !== 'nullValue' ? member(type.fields[message.kind as string]) : null;
    case '.google.type.Date':
      return type.fieldsArray.map((field) => String(member(field)).padStart(2, '0')).join('-');
    case '.confluent.type.Decimal':
      return decimalText(Buffer.from(message.value as Uint8Array), message.scale as number);
  }
  if (WRAPPER.test(name)) return plainValue(type.fields.value, message.value, wanted, depth);

  const plain = Object.create(null) as Record<string, unknown>;
  for (const field of type.fieldsArray) {
    const part = wantedMember(wanted, field.name);
    if (part !== undefined) plain[field.name] = member(field, part);
  }
  return plain;
}

function plainField(field: Field, message: Message, wanted: Wanted, depth: number): unknown {
  const value = message[field.name];
  const plainItem = (item: unknown): unknown => plainValue(field, item, 'all', depth);
  if (field instanceof MapField) {
    // The library keeps a 64-bit key as its eight bytes.
    const keyOf = (key: string): string =>
      field.keyType.endsWith('64') ? String(util.longFromHash(key, /^(uint|fixed)/.test(field.keyType))) : key;
    return Object.fromEntries(Object.entries(value as Message).map(([key, item]) => [keyOf(key), plainItem(item)]));
  }
  if (field.repeated) return (value as unknown[]).map(plainItem);
  // A zero is not sent. So what is absent is zero, unless the field is one that can tell the two apart.
  const isUnset = !Object.hasOwn(message, field.name) && field.hasPresence && field.options?.default === undefined;
  return isUnset ? null : plainValue(field, value, wanted, depth);
}

function plainValue({ type, resolvedType }: Field, value: unknown, wanted: Wanted, depth: number): unknown {
  if (value === null || value === undefined) return null;
  if (resolvedType instanceof Type) return plainMessage(resolvedType, value as Message, wanted, depth + 1);
  if (resolvedType instanceof Enum) return resolvedType.valuesById[value as number] ?? value;
  if (type === 'bytes') return Buffer.from(value as Uint8Array).toString('base64');
  if (type === 'float') return finiteOrText(shortFloat(value as number));
  if (type === 'double') return finiteOrText(value as number);
  return type.endsWith('64') ? String(value) : value;
}
