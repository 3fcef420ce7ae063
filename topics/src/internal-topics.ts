import type { TopicSpec } from '@windrow/log';

const HOUR_MS = 3_600_000;
const DAY_MS = 24 * HOUR_MS;

export type InternalTopics = Readonly<Record<'control' | 'shuffle' | 'changelog' | 'summary' | 'rejects', TopicSpec>>;

/** What correctness rests on. Workers check these at start; all other settings are the operator's to tune. */
export const REQUIRED_SETTINGS = {
  control: { 'cleanup.policy': 'compact' },
  // Kept until consumed, however long that takes; its reader trims it.
  shuffle: { 'cleanup.policy': 'delete', 'retention.ms': '-1', 'retention.bytes': '-1' },
  changelog: { 'cleanup.policy': 'compact' },
  // Compaction would drop increments.
  summary: { 'cleanup.policy': 'delete' },
  rejects: {},
} as const;

/** Managed services allow only some of these. A topic is created without those that its cluster refuses. */
const TUNING = {
  // Only closed segments are compacted or deleted, so segments are kept small.
  control: { 'segment.bytes': 1 << 20, 'min.cleanable.dirty.ratio': 0.01, 'delete.retention.ms': HOUR_MS },
  shuffle: { 'segment.bytes': 64 << 20 },
  changelog: { 'segment.bytes': 64 << 20, 'segment.ms': HOUR_MS, 'delete.retention.ms': DAY_MS },
  // A cluster's default for `retention.bytes` could delete changes that Postgres has yet to get.
  summary: { 'retention.ms': 7 * DAY_MS, 'retention.bytes': -1 },
  rejects: { 'retention.ms': 7 * DAY_MS, 'cleanup.policy': 'delete' },
};

export function internalTopicName(pipeline: string, role: keyof InternalTopics): string {
  return `${pipeline}-${role}`;
}

export function internalTopics(pipeline: string, partitions: number): InternalTopics {
  const spec = (role: keyof InternalTopics, count: number): TopicSpec => {
    const tuning = { 'max.message.bytes': 8 << 20, ...TUNING[role] };
    const settings = { ...tuning, ...REQUIRED_SETTINGS[role] };
    return {
      topic: internalTopicName(pipeline, role),
      partitions: count,
      settings: Object.fromEntries(Object.entries(settings).map(([name, value]) => [name, String(value)])),
      optionalSettings: Object.keys(tuning),
    };
  };
  return {
    control: spec('control', 2),
    shuffle: spec('shuffle', partitions),
    changelog: spec('changelog', partitions),
    summary: spec('summary', partitions),
    rejects: spec('rejects', 1),
  };
}
