import { isUtf8 } from 'node:buffer';
import { partitionName } from '@windrow/engine';
import { type Log, readToEnd } from '@windrow/log';
import { countUnexportable, type OldestKept, type Query, type RejectsFilter } from '@windrow/postgres';
import { internalTopics, type RejectedEvent, rejectedEventsOf } from '@windrow/topics';
import { printBytes } from './print';

export type Outcome = 'exported' | 'binary' | 'empty' | 'truncated' | 'expired' | 'ofOneTable';

/** Prints the invalid events that the rejects topic holds, oldest first and one a line. Counts what became of each. */
export async function exportRejects(
  kafka: Log,
  query: Query,
  pipeline: string,
  filter: RejectsFilter,
): Promise<Record<Outcome, number>> {
  const counts = { exported: 0, binary: 0, empty: 0, truncated: 0 };
  const oldestKept = new Map<string, OldestKept>();
  // Postgres is asked last. What is refused meanwhile must not pass for having expired from the topic.
  const startedAtMs = Date.now();
  const source = { topic: internalTopics(pipeline, 1).rejects.topic, partition: 0 };
  const batches = (await kafka.partitionCount(source.topic)) === undefined ? [] : readToEnd(kafka, source);

  for await (const batch of batches) {
    const lines: string[] = [];
    for (const rejected of rejectedEventsOf(batch)) {
      const { table_name, source_topic: topic, source_partition: partition, source_offset: offset } = rejected.reject;
      if (table_name !== null) continue;
      const name = partitionName({ topic, partition });
      if (!oldestKept.has(name)) oldestKept.set(name, { topic, partition, offset });
      if (!passes(rejected, filter)) continue;
      // As latin1, so that every byte comes out as it went in.
      const text = rejected.event.toString('latin1');
      const outcome = outcomeOf(rejected, text);
      counts[outcome]++;
      if (outcome === 'exported') lines.push(`${text.replace(/[\r\n]+/g, ' ')}\n`);
    }
    await printBytes(Buffer.from(lines.join(''), 'latin1'));
  }
  const untilStart = { ...filter, toMs: startedAtMs };
  return { ...counts, ...(await countUnexportable(query, pipeline, untilStart, [...oldestKept.values()])) };
}

function passes({ reject }: RejectedEvent, { match = '', fromMs = 0 }: RejectsFilter): boolean {
  return reject.detail.includes(match) && Date.parse(reject.rejected_at) >= fromMs;
}

/** JSON in a code page is not binary: it can be mended, with iconv. */
function outcomeOf({ event, isTruncated }: RejectedEvent, text: string): Exclude<Outcome, 'expired' | 'ofOneTable'> {
  if (isTruncated) return 'truncated';
  if (/^[ \t\r\n]*$/.test(text)) return 'empty';
  return event.includes(0) || !(isUtf8(event) || /^\s*\{/.test(text)) ? 'binary' : 'exported';
}
