import { ByteWriter, hashBytes } from '@windrow/bytes';
import type { OutgoingRecord, TopicPartition } from '@windrow/log';
import { fileLookupsOf, type SharedLookup } from '@windrow/lookups';
import type { Plan } from '@windrow/plan';

/** Not the seed that shares out visitors, or a sample would fall to a few of the tasks. */
const SAMPLING_SEED = 0x7e57;

/** Events to replay, in order of arrival. They can be read once. */
export interface Sample {
  readonly inputs: readonly TopicPartition[];
  /** Where arrivals come from: Kafka's timestamps, or the highest event time so far. */
  readonly clock: 'kafka' | 'events';
  readonly events: AsyncIterable<Arrival>;
  /** All of the plan's, if it has any. */
  readonly lookups?: readonly SharedLookup[];
}

export interface Arrival {
  /** An index into the sample's `inputs`. */
  readonly input: number;
  readonly value: Buffer | null;
  readonly key?: Buffer;
  readonly headers?: OutgoingRecord['headers'];
  /** The record's own, which stands in for a missing time field. */
  readonly timestampMs: number;
  /** It never falls. It is 0 until an event has said what time it is. */
  readonly arrivalMs: number;
  /** Absent if the event is invalid. */
  readonly visitor?: Buffer;
}

/** As `windrow send` would put them in one partition, had each been sent when it happened. */
export function sampleOfFiles(
  plan: Plan,
  chunks: AsyncIterable<readonly { json: Buffer; visitor?: Buffer; timeMs?: number }[]>,
): Sample {
  async function* events(): AsyncIterable<Arrival> {
    let arrivalMs = 0;
    for await (const chunk of chunks) {
      for (const { json, visitor, timeMs = 0 } of chunk) {
        arrivalMs = Math.max(arrivalMs, timeMs);
        yield { input: 0, value: json, timestampMs: arrivalMs, arrivalMs, visitor };
      }
    }
  }
  const inputs = [{ topic: plan.input.topics[0], partition: 0 }];
  return { inputs, clock: 'events', events: events(), lookups: fileLookupsOf(plan) };
}

/** Keeps all the events of some visitors, so that their rows and sessions are whole. */
export function visitorSampler(oneIn: number): (event: Arrival) => boolean {
  const key = new ByteWriter();
  return ({ visitor }) =>
    oneIn === 1 ||
    (visitor !== undefined && hashBytes(key.reset().raw(visitor), 0, key.length, SAMPLING_SEED) % oneIn === 0);
}
