import type { ByteWriter } from '@windrow/bytes';
import { MAX_EVENT_BYTES } from '@windrow/fields';
import type { RecordBatch } from '@windrow/log';
import { FRAME_HEADER_BYTES, type FrameDecoder, isFramed, type Plan } from '@windrow/plan';
import { avroTranscoder } from './avro';
import { protobufTranscoder } from './protobuf';
import { Missing, type Schema, type Transcoder } from './schema';
import type { SchemaCache } from './schema-cache';
import { type Wanted, wantedBy } from './wanted';

const MAX_REASON_CHARACTERS = 200;

/** How a schema's payloads are read, or why none can be. */
type Reading = Transcoder | string;

export class RegistryDecoder implements FrameDecoder {
  private readonly wanted: Wanted;
  /** Kept for as long as the cache keeps the schema. */
  private readonly compiled = new WeakMap<Schema, Reading>();
  /** By id, for one batch, so that nothing expires between preparing and reading. */
  private readonly prepared = new Map<number, Reading>();

  constructor(
    private readonly schemas: SchemaCache,
    plan: Plan,
  ) {
    this.wanted = wantedBy(plan);
  }

  async prepare({ bytes, count, valueStarts, valueEnds }: RecordBatch): Promise<void> {
    this.prepared.clear();
    for (let index = 0; index < count; index++) {
      const start = valueStarts[index];
      if (start < 0 || !isFramed(bytes, start, valueEnds[index])) continue;
      const id = bytes.readInt32BE(start + 1);
      if (!this.prepared.has(id)) this.prepared.set(id, await this.readingOf(id));
    }
  }

  appendJson(bytes: Buffer, start: number, end: number, json: ByteWriter): string | undefined {
    if (end - start > MAX_EVENT_BYTES) return `The event has ${end - start} bytes; the limit is ${MAX_EVENT_BYTES}.`;
    const id = bytes.readInt32BE(start + 1);
    const reading = this.prepared.get(id);
    if (reading === undefined) throw new Error(`Schema ${id} was not prepared.`);
    if (typeof reading === 'string') return reading;
    try {
      reading(bytes, start + FRAME_HEADER_BYTES, end, json);
      return undefined;
    } catch (error) {
      return `The event does not fit schema ${id}: ${storable((error as Error).message)}.`;
    }
  }

  private async readingOf(id: number): Promise<Reading> {
    // No registry gives out such an id, and some answer it with an error that would be waited out for ever.
    const schema = id < 0 ? new Missing(`schema ${id}`) : await this.schemas.get(id);
    if (schema instanceof Missing) return `The schema registry has no ${storable(schema.what)}.`;
    const reading = this.compiled.get(schema) ?? this.compile(id, schema);
    this.compiled.set(schema, reading);
    return reading;
  }

  private compile(id: number, schema: Schema): Reading {
    try {
      if (schema.format === 'AVRO') return avroTranscoder(schema, this.wanted);
      if (schema.format === 'PROTOBUF') return protobufTranscoder(schema, this.wanted);
      if (schema.format === 'JSON') return (bytes, start, end, json) => void json.raw(bytes, start, end);
      throw new Error(`its format is ${schema.format}`);
    } catch (error) {
      return `The event's schema ${id} cannot be read: ${storable((error as Error).message)}.`;
    }
  }
}

/** A reason may quote a schema, and goes into Postgres. */
function storable(reason: string): string {
  return reason.slice(0, MAX_REASON_CHARACTERS).replace(/[\p{Cc}\p{Cs}]/gu, ' ');
}
