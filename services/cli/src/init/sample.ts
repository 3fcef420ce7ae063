import { type FileConventions, readEventFile } from '@windrow/files';
import { isMapping } from '@windrow/predicates';
import { KeyCensus, parseContainer, type SampledKey } from './key-census';
import { isTime } from './guess-time';

const MAX_RECORDS = 5000;
const MAX_EVENTS = 5000;
const MAX_BYTES = 8 << 20;
const BATCH_KEYS = /^(batch|events|records)$/i;
/** An array of these names holds events if its elements have times. */
const LIST_KEYS = /^(data|results|messages|logs|rows|hits|entries)$/i;

export interface Sample {
  readonly events: number;
  readonly keys: readonly SampledKey[];
  /** Where each record holds its events, as `input.split` has it. */
  readonly split?: string | true;
  /** The reader of CSV settles spellings that the pipeline alone could not. */
  readonly isCsv: boolean;
}

/** Looks at the start of a file. */
export async function readSample(file: string, conventions: FileConventions): Promise<Sample> {
  const records: unknown[] = [];
  let [bytes, isCsv] = [0, false];
  reading: for await (const { events, format } of readEventFile(file, conventions)) {
    isCsv = format === 'csv';
    for (const json of events) {
      // A broken line gives nothing here, and `preview` names it.
      records.push(parseContainer(json.toString()));
      if (records.length >= MAX_RECORDS || (bytes += json.length) >= MAX_BYTES) break reading;
    }
  }

  function sampleOf(split?: string | true): Sample {
    const census = new KeyCensus(conventions, isCsv);
    for (const record of records) {
      const batch = split === true ? record : split !== undefined && isMapping(record) ? record[split] : undefined;
      const envelope = Array.isArray(batch) && isMapping(record) ? { ...record, [String(split)]: null } : undefined;
      for (const event of Array.isArray(batch) ? (batch as unknown[]) : [record]) {
        if (isMapping(event) && census.events < MAX_EVENTS) census.add(event, envelope);
      }
    }
    return { events: census.events, keys: census.keys(), split, isCsv };
  }

  const whole = sampleOf();
  const split = records.filter(Array.isArray).length > whole.events || batchKeyOf(whole, records);
  return split === undefined ? whole : sampleOf(split);
}

/** An order's items are no events of their own. A batch shows by its name, or by having the only times. */
function batchKeyOf({ keys, events }: Sample, records: readonly unknown[]): string | undefined {
  const timed = keys.filter(isTime);
  const hasOwnTime = timed.some(({ each }) => each === undefined);
  return [...new Set(keys.flatMap(({ each }) => each ?? []))].find((array) => {
    const holders = records.filter((record) => isMapping(record) && Array.isArray(record[array])).length;
    const hasTimes = timed.some(({ each }) => each === array);
    return 2 * holders > events && (BATCH_KEYS.test(array) || (hasTimes && (!hasOwnTime || LIST_KEYS.test(array))));
  });
}
