import { isAbsolute, join } from 'node:path';
import { ByteWriter, writeScalar } from '@windrow/bytes';
import { fromJson, type JsonValue } from '@windrow/events';
import type { FileLookup } from '@windrow/fields';
import { type ExpectedKeys, readEventFile } from '@windrow/files';
import type { Plan } from '@windrow/plan';
import { OperatorError, UsageError } from '@windrow/runtime';
import { RowDecoder } from './row-decoder';
import type { SharedLookup } from './shared-lookups';
import { VersionWriter } from './version-table';

/** Of all files' rows as JSON. They are in the plan, which is one record in Kafka and part of every checkpoint. */
const MAX_FILE_ROWS_BYTES = 256 << 10;
/** The smallest rows take about 20 times as much in a table as they do as JSON. */
const FILE_TABLE_BYTES = 32 * MAX_FILE_ROWS_BYTES;

/** The plan with the rows of its lookup files, whose paths start at `directory`. Any fault is a `UsageError`. */
export async function withLookupFiles(plan: Plan, directory: string): Promise<Plan> {
  if (plan.lookups === undefined) return plan;
  const budget = { bytes: MAX_FILE_ROWS_BYTES };
  const lookups = [];
  for (const spec of plan.lookups) {
    try {
      lookups.push('file' in spec ? { ...spec, rows: await readRows(spec, directory, budget) } : spec);
    } catch (cause) {
      if (!(cause instanceof OperatorError || cause instanceof UsageError)) throw cause;
      throw new UsageError(`lookups.${spec.name}: ${inFileTerms(cause.message)}`, { cause });
    }
  }
  return { ...plan, lookups };
}

/** For those who have no Kafka. */
export function fileLookupsOf({ lookups = [] }: Plan): SharedLookup[] {
  return lookups.flatMap((spec) => ('file' in spec ? { spec, memory: tableOfFile(spec).memory } : []));
}

/** A file's rows as a table, in which each key has one version for all time. */
export function tableOfFile({ name, fields, rows }: FileLookup): VersionWriter {
  if (rows === undefined) throw new Error(`The file of the lookup ${name} was never read.`);
  const table = new VersionWriter(FILE_TABLE_BYTES);
  const [key, packed] = [new ByteWriter(), new ByteWriter()];
  for (const [text, ...values] of rows) {
    key.reset().text(text as string);
    packed.reset();
    fields.forEach(({ type }, index) => writeScalar(packed, fromJson(type, values[index])));
    if (!table.add(key, 0, key.length, { timeMs: 0, offset: 0, partition: 0 }, packed)) {
      throw new Error(`The rows of the lookup ${name} do not fit their table.`);
    }
  }
  return table;
}

/** In the order of their keys, so that sorting the file is no change to the definition. */
async function readRows(spec: FileLookup, directory: string, budget: { bytes: number }): Promise<JsonValue[][]> {
  // To the reader, a bare dash is standard input.
  const path = isAbsolute(spec.file) ? spec.file : join(directory, spec.file).replace(/^-$/, './-');
  const decoder = new RowDecoder(spec);
  const byKey = new Map<string, { row: JsonValue[]; line: number }>();
  for await (const { events, lines } of readEventFile(path, { expected: expectedKeysOf(spec) })) {
    for (const [index, json] of events.entries()) {
      const line = lines[index];
      const fault = decoder.decode(0, decoder.text.reset().raw(json).length);
      if (fault !== undefined) throw new UsageError(`${path}:${line}: This row cannot be read. ${fault}`);
      const row = decoder.toJson();
      const [key, written] = [row[0] as string, JSON.stringify(row)];
      const earlier = byKey.get(key);
      if (earlier !== undefined && JSON.stringify(earlier.row) === written) continue;
      if (earlier !== undefined) {
        throw new UsageError(
          `${path}:${line}: The key ${JSON.stringify(key)} has other values in line ${earlier.line}. Keep one row.`,
        );
      }
      if ((budget.bytes -= Buffer.byteLength(written) + 1) < 0) {
        throw new UsageError(
          `${path}:${line}: A pipeline's lookup files may hold ${MAX_FILE_ROWS_BYTES >> 10} KiB of keys and values, ` +
            'and this row is past that. Put the rows in a Kafka topic, and name it under "topic".',
        );
      }
      byKey.set(key, { row, line });
    }
  }
  const rows = [...byKey].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, { row }]) => row);
  if (rows.length === 0) throw new UsageError(`${path}: The file has no rows.`);
  // A misspelt title would otherwise show only as nulls in the tables.
  const empty = spec.fields.find((_, index) => rows.every((row) => row[index + 1] === null));
  if (empty !== undefined) throw new UsageError(`${path}: No row has a value for ${empty.from}. Check its spelling.`);
  return rows;
}

/** The key takes the visitor's part: it finds the header, and is refused if a spreadsheet has rounded it. */
function expectedKeysOf({ key, fields }: FileLookup): ExpectedKeys {
  const types = new Map([...fields.map(({ from, type }) => [from, type] as const), [key, 'text'] as const]);
  return { visitor: [key], alternatives: [], time: [], id: [], types };
}

/** The reader speaks of visitors, and of flags that apply only to event files. */
function inFileTerms(message: string): string {
  const note = / --(encoding|decimal)\b/.test(message)
    ? ' A lookup file takes no flags, so save it as UTF-8, with numbers written as 1234.5.'
    : '';
  return message.replace('which names the visitor', "which is the lookup's key") + note;
}
