// Avro goes from bytes to bytes. A general decoder would build an object and a string for every field of every event.
import { AvroCursor } from './avro-cursor';
import { type AvroType, parseAvro } from './avro-schema';
import { jsonTranscoder } from './json';
import { MAX_DEPTH, type Schema, type Transcoder } from './schema';
import { decimalText, finiteOrText, shortFloat, timeText } from './typed-values';
import { type Wanted, wantedMember } from './wanted';

/** Reads one value, and appends its JSON. If the value is not wanted, whatever it appends is taken back. */
type Copy = (cursor: AvroCursor) => unknown;

const [COMMA, COLON, OPEN_BRACE, CLOSE_BRACE, OPEN_BRACKET, CLOSE_BRACKET] = Buffer.from(',:{}[]');
const NULL = Buffer.from('null');
const BOOLEANS = [Buffer.from('false'), Buffer.from('true')];
const DAY_MS = 86_400_000;
const UNITS_PER_MS: Readonly<Record<string, number>> = { millis: 1, micros: 1e3, nanos: 1e6 };

export function avroTranscoder(schema: Schema, wanted: Wanted): Transcoder {
  const type = parseAvro(schema);
  // Confluent's serializers send a value that is nothing but bytes as it is, with no length before it.
  if (type.type === 'bytes' && type.logicalType === undefined) return jsonTranscoder;
  const copy = new Compiler().compile(type, wanted);
  const cursor = new AvroCursor();
  return (bytes, start, end, json) => {
    cursor.open(bytes, start, end, json);
    copy(cursor);
    if (cursor.bytesLeft > 0) throw new Error(`${cursor.bytesLeft} bytes are left over`);
  };
}

class Compiler {
  private readonly records = new Map<AvroType, Map<Wanted | undefined, Copy>>();

  compile(type: AvroType, wanted: Wanted | undefined): Copy {
    switch (type.type) {
      case 'record':
      case 'error':
        return this.records.get(type)?.get(wanted) ?? this.record(type, wanted);
      case 'union': {
        const branches = type.inner.map((branch) => this.compile(branch, wanted));
        return (cursor) => choose(branches, cursor.size(), 'a union')(cursor);
      }
      case 'array':
        return blocks(OPEN_BRACKET, this.compile(type.inner[0], wanted && 'all'), CLOSE_BRACKET);
      case 'map': {
        const copyValue = this.compile(type.inner[0], wanted && 'all');
        const copyEntry: Copy = (cursor) => {
          cursor.copyString();
          cursor.json.byte(COLON);
          copyValue(cursor);
        };
        return blocks(OPEN_BRACE, copyEntry, CLOSE_BRACE);
      }
      default:
        return (wanted === undefined && skipper(type)) || scalar(type);
    }
  }

  private record(type: AvroType, wanted: Wanted | undefined): Copy {
    const fields: { readonly label: Buffer | undefined; readonly copy: Copy }[] = [];
    const copyRecord: Copy = (cursor) => {
      const { json } = cursor;
      if (++cursor.depth > MAX_DEPTH) throw new Error(`it is nested more than ${MAX_DEPTH} deep`);
      cursor.countValue();
      json.byte(OPEN_BRACE);
      for (const { label, copy } of fields) {
        const { length } = json;
        if (label !== undefined) json.raw(label);
        copy(cursor);
        if (label === undefined) json.length = length;
      }
      json.byte(CLOSE_BRACE);
      cursor.depth--;
    };
    // Known before its fields are, since they may lead back to it.
    this.records.set(type, (this.records.get(type) ?? new Map<Wanted | undefined, Copy>()).set(wanted, copyRecord));

    const ownNames = new Set(type.fields.map(({ names }) => names[0]));
    let separator = '';
    for (const { names, type: fieldType } of type.fields) {
      // A renamed field still answers to its alias.
      const key = names.find((name, index) => (index === 0 || !ownNames.has(name)) && wantedMember(wanted, name));
      const label = key === undefined ? undefined : Buffer.from(`${separator}${JSON.stringify(key)}:`);
      if (label !== undefined) separator = ',';
      fields.push({ label, copy: this.compile(fieldType, key === undefined ? undefined : wantedMember(wanted, key)) });
    }
    return copyRecord;
  }
}

function blocks(open: number, copyItem: Copy, close: number): Copy {
  return (cursor) => {
    const { json } = cursor;
    const start = json.byte(open).length;
    for (let count = cursor.size(); count !== 0; count = cursor.size()) {
      if (count < 0) cursor.size(); // A negative count is followed by the block's size in bytes.
      for (let left = Math.abs(count); left > 0; left--) {
        cursor.countValue();
        if (json.length > start) json.byte(COMMA);
        copyItem(cursor);
      }
    }
    json.byte(close);
  };
}

function skipper({ type, size }: AvroType): Copy | undefined {
  if (type === 'int' || type === 'long') return (cursor) => cursor.long();
  if (type === 'string' || type === 'bytes') return (cursor) => cursor.skip(cursor.size());
  const width = type === 'float' ? 4 : type === 'double' ? 8 : type === 'fixed' ? size : undefined;
  return width === undefined ? undefined : (cursor) => cursor.skip(width);
}

function scalar(type: AvroType): Copy {
  switch (type.type) {
    case 'null':
      return ({ json }) => json.raw(NULL);
    case 'boolean':
      return (cursor) => cursor.json.raw(choose(BOOLEANS, cursor.byte(), 'a boolean'));
    case 'string':
      return (cursor) => cursor.copyString();
    case 'enum': {
      const symbols = (type.symbols ?? []).map((symbol) => Buffer.from(JSON.stringify(symbol)));
      return (cursor) => cursor.json.raw(choose(symbols, cursor.size(), 'an enum'));
    }
    case 'float':
      return spelled((cursor) => finiteOrText(shortFloat(cursor.take(4).readFloatLE())));
    case 'double':
      return spelled((cursor) => finiteOrText(cursor.take(8).readDoubleLE()));
    case 'int':
    case 'long':
      return whole(type);
    default:
      return binary(type);
  }
}

function whole({ logicalType = '' }: AvroType): Copy {
  if (logicalType === 'date') return spelled((cursor) => timeText(cursor.size() * DAY_MS).split('T')[0]);
  const unit = /^(?:local-)?timestamp-(millis|micros|nanos)$/.exec(logicalType)?.[1];
  if (unit === undefined) return (cursor) => cursor.copyLong();
  const perMs = UNITS_PER_MS[unit];
  return (cursor) => {
    const units = cursor.long();
    // The division of big integers rounds toward zero, which would move a time before 1970 forward.
    const epochMs =
      typeof units === 'bigint'
        ? Number((units < 0 ? units - BigInt(perMs - 1) : units) / BigInt(perMs))
        : Math.floor(units / perMs);
    cursor.json.text(`"${timeText(epochMs)}"`, 'latin1');
  };
}

function binary({ type, logicalType, size = 0, scale = 0 }: AvroType): Copy {
  return spelled((cursor) => {
    const bytes = cursor.take(type === 'fixed' ? size : cursor.size());
    if (logicalType === 'decimal') return decimalText(bytes, scale);
    if (logicalType === 'uuid') return bytes.toString('hex').replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
    return bytes.toString('base64');
  });
}

function spelled(read: (cursor: AvroCursor) => string | number): Copy {
  return (cursor) => cursor.json.text(JSON.stringify(read(cursor)));
}

function choose<T>(choices: readonly T[], index: number, what: string): T {
  if (index >= 0 && index < choices.length) return choices[index];
  throw new Error(`${what} has no choice ${index}`);
}
