// What the test driver does for a lookup's topic.
import { parseTimeMs } from '@windrow/events';
import type { PipelineDriver } from '@windrow/in-memory';
import { quote } from '@windrow/predicates';
import { UsageError } from '@windrow/runtime';

interface Target {
  readonly topic: string;
  readonly partition: number;
  readonly key?: string;
  readonly timestamp?: Date | string;
}

type LookupCounts = Record<string, { keys: number; versions: number; skipped: number }>;

export function versionTarget({ topic, partition, key, timestamp }: Target): Parameters<PipelineDriver['send']>[1] {
  if (typeof key !== 'string') throw new UsageError(`${topic} is a lookup's topic, so send needs a key, as text.`);
  if (partition !== 0) throw new UsageError(`${topic} is a lookup's topic, which has only partition 0 here.`);
  if (timestamp === undefined) return { topic, key };
  const timestampMs = typeof timestamp === 'string' ? (parseTimeMs(timestamp) ?? NaN) : Number(timestamp);
  if (Number.isInteger(timestampMs) && timestampMs >= 0) return { topic, key, timestampMs };
  throw new UsageError(`timestamp: expected a Date, or a time in ISO 8601, not ${quote(String(timestamp))}.`);
}

export function lookupCounts({ lookups: { reports } }: PipelineDriver): { lookups?: LookupCounts } {
  const entries = reports.map(({ name, keys, versions, skipped }) => [name, { keys, versions, skipped }] as const);
  return entries.length === 0 ? {} : { lookups: Object.fromEntries(entries) };
}
