import { parseTimeMs } from '@windrow/events';
import { PipelineDriver, previewTables } from '@windrow/in-memory';
import { isLookupTopic } from '@windrow/lookups';
import type { Pipeline, PipelineDefinition } from '@windrow/pipeline';
import { parseDuration } from '@windrow/plan';
import { quote, suggest } from '@windrow/predicates';
import { UsageError } from '@windrow/runtime';
import { z } from 'zod';
import { lookupCounts, versionTarget } from './driver-lookups';
import { parseOptions } from './parse-options';
import { planOf } from './plan-of';

/** A pipeline's real engine, with no Kafka, no Postgres, and a clock that moves only when told to. */
export interface TestDriver {
  /**
   * Writes events to the input, arriving at the clock's time: by default to partition 0 of the first topic. Text and
   * bytes go as they are, and anything else as JSON. In a lookup's topic, each is a version of `key`, and null is a
   * tombstone.
   */
  send(
    events: readonly unknown[],
    to?: {
      readonly topic?: string;
      readonly partition?: number;
      readonly key?: string;
      readonly headers?: Readonly<Record<string, string>>;
      /** For a lookup's topic: from when the versions hold. By default, the clock's time. */
      readonly timestamp?: Date | string;
    },
  ): Promise<void>;
  /** Moves the clock by a duration such as `30s`. Rows are written as `flushEvery` comes round. */
  advance(duration: string): Promise<void>;
  /** Writes all that was sent, as `windrow run --drain` does. No time passes. */
  drain(): Promise<void>;
  /** The clock's time. */
  now(): Date;
  /** What Postgres would hold of a table, in key order. */
  rows(table: string): Promise<Row[]>;
  /** What `to` has committed to a topic, partition by partition. */
  records(topic: string): Promise<{ key: string | null; value: unknown; timestamp: Date }[]>;
  /** What the table `rejects` would hold. */
  rejects(): Promise<RejectedEvent[]>;
  /** Where the events went, as far as Postgres would know. */
  counts(): Promise<Counts>;
}

/** Times are ISO 8601. Counts and integers are numbers; decimals, and integers beyond 2^53, are strings. */
export type Row = Record<string, string | number | boolean | Readonly<Record<string, string>> | null>;

export interface RejectedEvent {
  readonly reason: 'invalid' | 'late';
  readonly detail: string;
  /** The table that refused the event; null if it reached none. */
  readonly table_name: string | null;
  readonly source_topic: string;
  readonly source_partition: number;
  readonly source_offset: number;
  readonly rejected_at: string;
}

export interface Counts {
  readonly events: Record<'read' | 'accepted' | 'filtered' | 'invalid' | 'duplicate', number>;
  readonly tables: Record<string, { counted: number; late: number; skipped: number; completeUntil: string | null }>;
  /** Present if a lookup reads a topic. `skipped` counts the records that could not be read. */
  readonly lookups?: Record<string, { keys: number; versions: number; skipped: number }>;
}

const OPTIONS = z.strictObject({
  now: z
    .preprocess(
      (now) => (typeof now === 'string' ? new Date(parseTimeMs(now) ?? NaN) : now),
      z.date('expected a Date, or a time in ISO 8601'),
    )
    .optional(),
  inputPartitions: z.int().min(1).max(256).default(1),
});

/**
 * Opens a driver for a definition, a builder, or the path of either. Its clock starts at `now`, by default the real time,
 * and each input topic has `inputPartitions`, by default one. It holds nothing but memory, so it needs no closing.
 */
export async function createTestDriver(
  pipeline: PipelineDefinition | Pipeline | string,
  options: { readonly now?: Date | string; readonly inputPartitions?: number } = {},
): Promise<TestDriver> {
  const { now = new Date(), inputPartitions } = parseOptions(OPTIONS, options);
  const plan = await planOf(pipeline);
  const driver = await PipelineDriver.open(plan, { nowMs: now.getTime(), inputPartitions });
  const tables = previewTables(plan);
  const { topics } = plan.input;

  // A task must never take two steps at once, so calls take turns even if the caller awaits none of them.
  let last: Promise<unknown> = Promise.resolve();
  function inTurn<T>(call: () => T | Promise<T>): Promise<T> {
    const result = last.then(call);
    last = result.catch(() => undefined);
    return result;
  }

  return {
    async send(events, { topic = topics[0], partition = 0, key, headers, timestamp } = {}) {
      if (!Array.isArray(events)) throw new UsageError('send takes an array of events.');
      if (isLookupTopic(plan, topic)) {
        const to = versionTarget({ topic, partition, key, timestamp });
        return inTurn(() => driver.send(events, { ...to, headers }));
      }
      if (timestamp !== undefined) throw new UsageError("Only a lookup's topic takes a timestamp.");
      if (!topics.includes(topic)) throw new UsageError(`${quote(topic)} is no input topic. ${suggest(topic, topics)}`);
      if (!Number.isInteger(partition) || partition < 0 || partition >= inputPartitions) {
        throw new UsageError(`There is no partition ${partition}, as inputPartitions is ${inputPartitions}.`);
      }
      await inTurn(() => driver.send(events, { topic, partition, key, headers }));
    },
    async advance(duration) {
      const durationMs = parseDuration(duration);
      if (durationMs === undefined) throw new UsageError(`Expected a duration such as 30s, not ${quote(duration)}.`);
      await inTurn(() => driver.advance(durationMs));
    },
    drain: () => inTurn(() => driver.drain()),
    now: () => new Date(driver.clock.nowMs()),
    async rows(name) {
      const table = tables.find((it) => it.name === name);
      const names = tables.map((it) => it.name);
      if (table === undefined) throw new UsageError(`There is no table ${quote(name)}. ${suggest(name, names)}`);
      return inTurn(() => table.rows((stored) => driver.rows(stored)));
    },
    async records(topic) {
      const outputs = plan.steps?.outputs ?? [];
      if (!outputs.includes(topic))
        throw new UsageError(`No stream is written to ${quote(topic)}. ${suggest(topic, outputs)}`);
      return (await inTurn(() => driver.records(topic))).map(({ key, value, timestampMs }) => {
        return {
          key: key && String(key),
          value: JSON.parse(String(value)) as unknown,
          timestamp: new Date(timestampMs),
        };
      });
    },
    rejects: () => inTurn(() => driver.rejects.map((reject) => ({ ...reject }))),
    counts: () =>
      inTurn(() => driver.status()).then(({ events, tables }) => ({ events, tables, ...lookupCounts(driver) })),
  };
}
