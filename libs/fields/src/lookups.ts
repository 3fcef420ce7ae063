// What fields know of lookups: how one is declared, and how it is asked. `libs/lookups` keeps the rows.
import { type ByteReader, type ByteWriter, readScalar } from '@windrow/bytes';
import { type EventBatch, type FieldType, type InvalidValue, type JsonValue, skipText } from '@windrow/events';
import { TextWriter, writerOf } from './field-writers';
import type { Finders } from './finders';
import type { FieldSpec } from './specs';

export interface LookupField {
  readonly name: string;
  readonly type: FieldType;
  readonly from: string;
}

export interface TopicLookup {
  readonly name: string;
  /** In the order of their names. */
  readonly fields: readonly LookupField[];
  readonly topic: string;
}

export interface FileLookup extends Omit<TopicLookup, 'topic'> {
  /** As the pipeline writes it. */
  readonly file: string;
  readonly key: string;
  /** Each is a key and then the fields' values. Compiling reads no files, so `withLookupFiles` adds these. */
  readonly rows?: readonly (readonly JsonValue[])[];
}

export type LookupSpec = TopicLookup | FileLookup;

export interface LookupTable {
  readonly values: ByteReader;
  /** Where in `values` the key's version for this time starts, as a scalar for each field. -1 if the key is unknown. */
  find(text: ByteWriter, start: number, end: number, timeMs: number): number;
}

/** By the lookup's name. */
export type LookupTables = ReadonlyMap<
  string,
  { readonly fields: readonly LookupField[]; readonly table: LookupTable }
>;

/** Makes the fillers of fields with `lookup`. They must run in the order in which they were made. */
export class LookupFillers {
  /** Fields that share a lookup and a key share one search, or they could get different versions of the key. */
  private readonly searches = new Map<string, { position: number }>();

  constructor(
    private readonly tables: LookupTables,
    private readonly batch: EventBatch,
    private readonly finders: Finders,
  ) {}

  fillerOf(spec: FieldSpec): (row: number) => InvalidValue | undefined {
    const { name, field, by } = spec.lookup as NonNullable<FieldSpec['lookup']>;
    const { fields, table } = this.tables.get(name) as NonNullable<ReturnType<LookupTables['get']>>;
    const { text, timesMs } = this.batch;
    const { found } = this.finders;
    const { values } = table;
    const findKey = this.finders.firstOf([{ field: by }]);
    const earlier = this.searches.get(`${name} ${by}`);
    const search = earlier ?? { position: -1 };
    this.searches.set(`${name} ${by}`, search);
    const isText = fields.map(({ type }) => type === 'text' || type === 'map');
    const place = fields.findIndex((it) => it.name === field);
    const writer = writerOf(spec, this.batch);

    return (row) => {
      if (!earlier) search.position = findKey(row) ? table.find(text, found.start, found.end, timesMs[row]) : -1;
      if (search.position < 0) return writer.setNull(row);
      values.position = search.position;
      for (let index = 0; index < place; index++) {
        if (isText[index]) skipText(values);
        else readScalar(values);
      }
      if (!(writer instanceof TextWriter)) return writer.setValue(row, readScalar(values));
      const start = skipText(values);
      if (start === values.position) return writer.setNull(row);
      writer.column.starts[row] = text.length;
      writer.column.ends[row] = text.raw(values.bytes, start, values.position).length;
      return undefined;
    };
  }
}
