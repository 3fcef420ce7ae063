import { MAX_EVENT_BYTES } from '@windrow/fields';
import { Enum, type Field, MapField, Type, util } from 'protobufjs';
import { isMapEntry } from './protobuf-schema';
import { MAX_DEPTH } from './schema';
import { decimalText, finiteOrText, scaledText, shortFloat, timeText } from './typed-values';
import { type Wanted, wantedMember } from './wanted';

type Message = Readonly<Record<string, unknown>>;

const WRAPPER = /^\.google\.protobuf\.(Double|Float|U?Int(32|64)|Bool|String|Bytes)Value$/;

/** The wanted part of a decoded message, as a value for `JSON.stringify`. */
export function plainOf(type: Type, message: object, wanted: Wanted): unknown {
  return new Unfolding().message(type, message as Message, wanted, 1);
}

class Unfolding {
  /** The JSON will have at least this many. An empty message takes two bytes, and unfolds to all of its fields. */
  private bytes = 0;

  message(type: Type, message: Message, wanted: Wanted, depth: number): unknown {
    if (depth > MAX_DEPTH) throw new Error(`it is nested more than ${MAX_DEPTH} deep`);
    const member = (field: Field, part: Wanted = 'all'): unknown => this.field(field, message, part, depth);
    const name = type.fullName;
    switch (name) {
      case '.google.protobuf.Timestamp':
        return timeText(Number(message.seconds) * 1000 + Math.floor(Number(message.nanos) / 1e6));
      case '.google.protobuf.Duration':
        return `${billionths(message.seconds, message.nanos)}e-9`;
      case '.google.protobuf.Struct':
      case '.google.protobuf.ListValue':
        return member(type.fieldsArray[0]);
      case '.google.protobuf.Value':
        return message.kind && message.kind !== 'null_value' ? member(type.fields[message.kind as string]) : null;
      case '.google.type.Date':
        return type.fieldsArray.map((field) => String(member(field)).padStart(2, '0')).join('-');
      case '.confluent.type.Decimal':
        return decimalText(Buffer.from(message.value as Uint8Array), message.scale as number);
    }
    if (WRAPPER.test(name)) return this.value(type.fields.value, message.value, wanted, depth);

    const plain = Object.create(null) as Record<string, unknown>;
    for (const field of type.fieldsArray) {
      const part = wantedMember(wanted, field.name);
      if (part === undefined) continue;
      this.count(field.name.length + '"":'.length);
      plain[field.name] = member(field, part);
    }
    // A pipeline cannot add up the two parts for itself.
    if (name === '.google.type.Money' && wantedMember(wanted, 'amount')) {
      plain.amount = scaledText(billionths(message.units, message.nanos), 9).replace(/\.?0+$/, '');
    }
    return plain;
  }

  private field(field: Field, message: Message, wanted: Wanted, depth: number): unknown {
    const value = message[field.name];
    const whole = (of: Field, item: unknown): unknown => this.value(of, item, 'all', depth);
    if (field instanceof MapField) {
      // The library keeps a 64-bit key as its eight bytes, unless the key was left out for being zero.
      const keyOf = (key: string): string =>
        field.keyType.endsWith('64') && key.length === 8
          ? String(util.longFromHash(key, /^(uint|fixed)/.test(field.keyType)))
          : key;
      return Object.fromEntries(
        Object.entries(value as Message).map(([key, item]) => [keyOf(key), whole(field, item)]),
      );
    }
    if (field.repeated && isMapEntry(field.resolvedType)) {
      const { 1: key, 2: item } = (field.resolvedType as Type).fieldsById;
      const entries = value as Message[];
      return Object.fromEntries(entries.map((entry) => [whole(key, entry[key.name]), whole(item, entry[item.name])]));
    }
    if (field.repeated) return (value as unknown[]).map((item) => whole(field, item));
    // A zero is not sent. So what is absent is zero, unless the field is one that can tell the two apart.
    const isUnset = !Object.hasOwn(message, field.name) && field.hasPresence && field.options?.default === undefined;
    return isUnset ? null : this.value(field, value, wanted, depth);
  }

  private value(field: Field, value: unknown, wanted: Wanted, depth: number): unknown {
    if (field.resolvedType instanceof Type) {
      return value ? this.message(field.resolvedType, value as Message, wanted, depth + 1) : null;
    }
    const plain = plainScalar(field, value ?? field.typeDefault);
    if (typeof plain === 'string') this.count(plain.length);
    return plain;
  }

  private count(bytes: number): void {
    if ((this.bytes += bytes) > MAX_EVENT_BYTES) throw new Error(`it unfolds to more than ${MAX_EVENT_BYTES} bytes`);
  }
}

function plainScalar({ type, resolvedType }: Field, value: unknown): unknown {
  if (value === null || value === undefined) return null;
  if (resolvedType instanceof Enum) return resolvedType.valuesById[value as number] ?? value;
  if (type === 'bytes') return Buffer.from(value as Uint8Array).toString('base64');
  if (type === 'float') return finiteOrText(shortFloat(Math.fround(value as number)));
  if (type === 'double') return finiteOrText(value as number);
  return type.endsWith('64') ? String(value) : value;
}

function billionths(units: unknown, nanos: unknown): bigint {
  return BigInt(String(units)) * 1_000_000_000n + BigInt(nanos as number);
}
