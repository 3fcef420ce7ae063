import { ByteWriter } from '@windrow/bytes';
import { MAX_EVENT_BYTES } from '@windrow/fields';
import type { RecordBatch } from '@windrow/log';
import {
  type Frame,
  frameAt,
  type FrameDecoder,
  looksLikeJson,
  type Plan,
  SCHEMA_ID_HEADER,
  type SchemaId,
} from '@windrow/plan';
import { avroTranscoder } from './avro';
import { jsonTranscoder } from './json';
import { protobufTranscoder } from './protobuf';
import { Missing, type Schema, type Transcoder } from './schema';
import type { SchemaCache } from './schema-cache';
import { type Wanted, wantedBy } from './wanted';

const MAX_REASON_CHARACTERS = 200;
/** Of a schema and its references together. Compiling holds up every other task on the thread. */
const MAX_SCHEMA_CHARACTERS = 16 << 20;

/** How a schema's payloads are read, or why none can be. */
type Reading = Transcoder | string;

/**
 * A header's frame comes first, as it does for Confluent's deserializers. But a stream processor may pass on the headers
 * of a value that it has rewritten, so a value that does not fit its header is read as if it had none.
 */
export class RegistryDecoder implements FrameDecoder {
  private readonly wanted: Wanted;
  /** Kept for as long as the cache keeps the schema. */
  private readonly compiled = new WeakMap<Schema, Reading>();
  /** By id, for one batch, so that nothing expires between preparing and reading. */
  private readonly prepared = new Map<SchemaId, Reading>();
  private readonly trial = new ByteWriter();

  constructor(
    private readonly schemas: SchemaCache,
    plan: Plan,
  ) {
    this.wanted = wantedBy(plan);
  }

  async prepare(records: RecordBatch): Promise<void> {
    const { prepared } = this;
    prepared.clear();
    for (let index = 0; index < records.count; index++) {
      const header = records.header(index, SCHEMA_ID_HEADER);
      const named = header && frameAt(header, 0, header.length);
      if (named && !prepared.has(named.id)) prepared.set(named.id, await this.readingOf(named.id));

      const prefix = prefixOf(records, index);
      if (prefix === undefined || prepared.has(prefix.id)) continue;
      // Bare Avro often starts as a frame does, and the registry must not be asked about each such record.
      if (header && this.readByHeader(header, records, index, this.trial.reset()) === undefined) continue;
      prepared.set(prefix.id, await this.readingOf(prefix.id));
    }
  }

  isFramed(records: RecordBatch, index: number): boolean {
    return prefixOf(records, index) !== undefined || records.header(index, SCHEMA_ID_HEADER) !== undefined;
  }

  appendJson(records: RecordBatch, index: number, json: ByteWriter): string | undefined {
    const header = records.header(index, SCHEMA_ID_HEADER);
    const fault = header && this.readByHeader(header, records, index, json);
    if (header && fault === undefined) return undefined;

    const prefix = prefixOf(records, index);
    if (prefix !== undefined) {
      const prefixFault = this.read(prefix.id, records, index, prefix.end, json);
      return prefixFault && (fault ?? prefixFault);
    }
    if (!looksLikeJson(records, index)) return fault;
    json.raw(records.bytes, records.valueStarts[index], records.valueEnds[index]);
    return undefined;
  }

  private readByHeader(header: Buffer, records: RecordBatch, index: number, json: ByteWriter): string | undefined {
    const frame = frameAt(header, 0, header.length);
    if (frame === undefined) return `The event's header ${SCHEMA_ID_HEADER.toString()} holds no schema id.`;
    return this.read(frame.id, records, index, records.valueStarts[index], json, header.subarray(frame.end));
  }

  private read(
    id: SchemaId,
    { bytes, valueStarts, valueEnds }: RecordBatch,
    index: number,
    payloadStart: number,
    json: ByteWriter,
    indexes?: Buffer,
  ): string | undefined {
    const size = valueEnds[index] - valueStarts[index];
    if (size > MAX_EVENT_BYTES) return `The event has ${size} bytes; the limit is ${MAX_EVENT_BYTES}.`;
    const reading = this.prepared.get(id);
    if (reading === undefined) throw new Error(`Schema ${id} was not prepared.`);
    if (typeof reading === 'string') return reading;
    const { length } = json;
    try {
      reading(bytes, payloadStart, valueEnds[index], json, indexes);
      return undefined;
    } catch (error) {
      json.length = length;
      return `The event does not fit schema ${id}: ${storable((error as Error).message)}.`;
    }
  }

  private async readingOf(id: SchemaId): Promise<Reading> {
    // No registry gives out such an id, and some answer it with an error that would be waited out for ever.
    const schema = typeof id === 'number' && id < 0 ? new Missing(`schema ${id}`) : await this.schemas.get(id);
    if (schema instanceof Missing) return `The schema registry has no ${storable(schema.what)}.`;
    const reading = this.compiled.get(schema) ?? this.compile(id, schema);
    this.compiled.set(schema, reading);
    return reading;
  }

  private compile(id: SchemaId, schema: Schema): Reading {
    try {
      if (schema.format === 'JSON') return jsonTranscoder;
      const characters = schema.references.reduce((sum, { text }) => sum + text.length, schema.text.length);
      if (characters > MAX_SCHEMA_CHARACTERS) throw new Error(`it has more than ${MAX_SCHEMA_CHARACTERS} characters`);
      if (schema.format === 'AVRO') return avroTranscoder(schema, this.wanted);
      if (schema.format === 'PROTOBUF') return protobufTranscoder(schema, this.wanted);
      throw new Error(`its format is ${schema.format}`);
    } catch (error) {
      return `The event's schema ${id} cannot be read: ${storable((error as Error).message)}.`;
    }
  }
}

function prefixOf({ bytes, valueStarts, valueEnds }: RecordBatch, index: number): Frame | undefined {
  return valueStarts[index] < 0 ? undefined : frameAt(bytes, valueStarts[index], valueEnds[index]);
}

/** A reason may quote a schema, and goes into Postgres. */
function storable(reason: string): string {
  return reason.slice(0, MAX_REASON_CHARACTERS).replace(/[\p{Cc}\p{Cs}]/gu, ' ');
}
