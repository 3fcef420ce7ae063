import { Validator } from '@windrow/engine';
import { EventBatch, type TextColumn } from '@windrow/events';
import { type Log, readToEnd, recordsOf, type TopicPartition } from '@windrow/log';
import { type FrameDecoder, missingRegistry, type Plan } from '@windrow/plan';
import { UsageError } from '@windrow/runtime';
import { inputExtents, inputPartitions } from '@windrow/worker';
import type { Arrival, Sample } from './sample';

/** How many events of the largest partition show whether the input was written as it happened. */
const PROBED_EVENTS = 5000;
/** History that was loaded came at least this many times faster than it happened, and spans at least this long. */
const BACKFILL_SPEED = 10;
const BACKFILL_SPAN_MS = 60_000;

interface Options {
  /** About how many of the newest records to read. */
  readonly records: number;
  /** By default it is Kafka's, unless the input is history that was loaded all at once. */
  readonly clock?: Sample['clock'];
  /** Makes a decoder for one partition, if a schema registry is set. */
  readonly openFrames?: () => FrameDecoder;
  readonly nowMs: number;
}

interface Read extends Omit<Arrival, 'input' | 'arrivalMs'> {
  /** Absent if the event is invalid. */
  readonly timeMs?: number;
}

/** The newest events of the input. No group is joined, and nothing is written. */
export async function sampleOfKafka(plan: Plan, log: Log, options: Options): Promise<Sample> {
  const extents = await inputExtents(log, await inputPartitions(log, plan.input.topics));
  const sizes = extents.map(({ startOffset, stableOffset }) => stableOffset - startOffset);
  // The same share of each partition, so that all reach back about equally far.
  const share = Math.min(1, options.records / sizes.reduce((sum, size) => sum + size, 0));
  const read = (input: number): AsyncIterable<Read> =>
    readEvents(plan, log, extents[input], extents[input].stableOffset - Math.ceil(share * sizes[input]), options);

  const probed: Pick<Read, 'timestampMs' | 'timeMs'>[] = [];
  for await (const { timestampMs, timeMs } of read(sizes.indexOf(Math.max(...sizes)))) {
    if (timeMs !== undefined && probed.push({ timestampMs, timeMs }) === PROBED_EVENTS) break;
  }
  const clock = options.clock ?? (isBackfill(probed) ? 'events' : 'kafka');
  const seenAtMs = ({ timestampMs, timeMs = 0 }: (typeof probed)[number]): number =>
    Math.min(options.nowMs, clock === 'kafka' ? timestampMs : timeMs);
  // A partition that fell silent long ago must not begin the sample with a time in which the others seem silent.
  const fromMs = share < 1 && probed.length > 0 ? seenAtMs(probed[0]) : 0;

  async function* arrivals(input: number): AsyncIterable<Arrival> {
    let arrivalMs = 0;
    for await (const event of read(input)) {
      arrivalMs = Math.max(arrivalMs, seenAtMs(event));
      const timestampMs = clock === 'kafka' ? event.timestampMs : arrivalMs;
      if (arrivalMs >= fromMs) yield { ...event, input, timestampMs, arrivalMs };
    }
  }
  const inputs = extents.map(({ topic, partition }) => ({ topic, partition }));
  return { inputs, clock, events: byArrival(inputs.map((_, input) => arrivals(input))) };
}

/** Framed records become JSON here, once, and not in each replay. One that cannot is passed on, to count as invalid. */
async function* readEvents(
  plan: Plan,
  log: Log,
  source: TopicPartition,
  fromOffset: number,
  { openFrames, nowMs }: Options,
): AsyncIterable<Read> {
  const frames = openFrames?.();
  const batch = new EventBatch(plan.fields);
  const validator = new Validator(plan, batch);
  const visitors = batch.column(plan.input.visitor) as TextColumn;
  const { text } = batch;
  let [framed, valid] = [0, 0];

  for await (const records of readToEnd(log, source, fromOffset)) {
    await frames?.prepare(records);
    const allHeaders = records.headers();
    for (const [index, { value: stored, timestampMs, key }] of [...recordsOf(records)].entries()) {
      const headers = allHeaders[index];
      let value = stored;
      batch.clear();
      if (frames?.isFramed(records, index)) {
        if (frames.appendJson(records, index, text) === undefined) value = text.copy();
        batch.clear();
      }
      const arrivalMs = timestampMs < 0 ? nowMs : Math.min(timestampMs, nowMs);
      let event: Read = { value, timestampMs, key: key ?? undefined, headers };
      const visit = (fault: string | undefined): void => {
        if (fault !== undefined || event.timeMs !== undefined) return;
        valid++;
        const visitor = Buffer.from(text.bytes.subarray(visitors.starts[0], visitors.ends[0]));
        event = { ...event, visitor, timeMs: batch.timesMs[0] };
      };
      if (value !== null)
        validator.decodeAlone(value, timestampMs, arrivalMs, visit, { topic: source.topic, key, headers });
      if (value !== null && event.timeMs === undefined && missingRegistry(records, index) !== undefined) framed++;
      yield event;
    }
  }
  if (frames === undefined && framed > valid) {
    throw new UsageError(`Most events of ${source.topic} are framed for a schema registry. Set SCHEMA_REGISTRY_URL.`);
  }
}

function isBackfill(events: readonly Pick<Read, 'timestampMs' | 'timeMs'>[]): boolean {
  // Between the quartiles, so that stragglers and wrong clocks count for nothing.
  const spreadMs = (timesMs: number[]): number => {
    timesMs.sort((a, b) => a - b);
    return timesMs[Math.floor(0.75 * timesMs.length)] - timesMs[Math.floor(0.25 * timesMs.length)];
  };
  const happenedInMs = spreadMs(events.map(({ timeMs = 0 }) => timeMs));
  const cameInMs = spreadMs(events.map(({ timestampMs }) => timestampMs));
  return happenedInMs >= BACKFILL_SPAN_MS && happenedInMs >= BACKFILL_SPEED * cameInMs;
}

async function* byArrival(partitions: readonly AsyncIterable<Arrival>[]): AsyncIterable<Arrival> {
  const iterators = partitions.map((partition) => partition[Symbol.asyncIterator]());
  const next = async (input: number): Promise<Arrival | undefined> => (await iterators[input].next()).value;
  try {
    const heads = await Promise.all(iterators.map((_, input) => next(input)));
    for (;;) {
      const first = heads.reduce((a, b) => (a === undefined || (b !== undefined && b.arrivalMs < a.arrivalMs) ? b : a));
      if (first === undefined) return;
      yield first;
      heads[first.input] = await next(first.input);
    }
  } finally {
    await Promise.all(iterators.map(async (iterator) => iterator.return?.()));
  }
}
