// Records of the control topic: JSON with a version, under the key `definition`, or an input partition's name.
import { type Log, recordsOf, type TopicPartition, type Write } from '@windrow/log';
import type { Plan } from '@windrow/pipeline';
import { DEFINITION_PARTITION, internalTopics, POSITIONS_PARTITION } from '@windrow/topics';
import { type Format, NEWEST_FORMAT } from './formats';
import { expectVersion } from './refusals';
import type { Milestone } from './route/milestones';
import { type Definition, partitionName } from './task';

const DEFINITION_KEY = 'definition';

export interface StoredDefinition extends Definition {
  readonly format: Format;
  /** A change that has been asked for, and not yet made. While it is there, no route task opens. */
  readonly next?: Plan;
}

/** Where a route task stands. */
export interface Position {
  readonly instance: string;
  readonly nextOffset: number;
  readonly streamTimeMs: number;
  readonly highestMs: number;
  readonly milestones: Milestone[];
}

export function definitionHome(pipeline: string): TopicPartition {
  return { topic: internalTopics(pipeline, 1).control.topic, partition: DEFINITION_PARTITION };
}

export function definitionWrite({ format, ...definition }: StoredDefinition): Write {
  return { ...definitionHome(definition.plan.name), records: [recordOf(DEFINITION_KEY, format, definition)] };
}

/** The control topic must exist. */
export async function readDefinition(log: Log, pipeline: string): Promise<StoredDefinition | undefined> {
  return (await readLatest(log, definitionHome(pipeline))).get(DEFINITION_KEY) as StoredDefinition | undefined;
}

/** Milestones change seldom, and have a record of their own so that most commits can leave them out. */
export function positionWrite(
  pipeline: string,
  source: TopicPartition,
  position: Position,
  withMilestones: boolean,
): Write {
  const { milestones, ...rest } = position;
  const name = partitionName(source);
  const records = [
    recordOf(name, 1, rest),
    ...(withMilestones ? [recordOf(`${name} milestones`, 1, { milestones })] : []),
  ];
  return { ...definitionHome(pipeline), partition: POSITIONS_PARTITION, records };
}

/** By the name of the input partition. */
export async function readPositions(log: Log, pipeline: string, signal?: AbortSignal): Promise<Map<string, Position>> {
  const records = await readLatest(log, { ...definitionHome(pipeline), partition: POSITIONS_PARTITION }, signal);
  const names = [...records.keys()].filter((key) => !key.endsWith(' milestones'));
  return new Map(
    names.map((name) => [
      name,
      { milestones: [], ...records.get(name), ...records.get(`${name} milestones`) } as unknown as Position,
    ]),
  );
}

function recordOf(key: string, version: Format, value: object): Write['records'][number] {
  return { key: Buffer.from(key), value: JSON.stringify({ version, ...value }) };
}

/** Each key's last committed value. It waits out any open transaction, behind which that value could be hidden. */
async function readLatest(log: Log, partition: TopicPartition, signal?: AbortSignal): Promise<Map<string, object>> {
  const { startOffset, endOffset } = await log.offsets(partition);
  const reader = log.reader(partition);
  const latest = new Map<string, Buffer | null>();
  try {
    for (let offset = startOffset; offset < endOffset;) {
      signal?.throwIfAborted();
      const fetched = await reader.fetch(offset, { waitMs: 500, maxBytes: 4 << 20 });
      for (const batch of fetched.batches)
        for (const { key, value } of recordsOf(batch)) latest.set(String(key), value);
      offset = fetched.nextOffset;
    }
  } finally {
    await reader.close();
  }
  return new Map(
    [...latest].flatMap(([key, json]) => {
      if (json === null) return [];
      const { version, ...value } = JSON.parse(json.toString()) as { version: number };
      expectVersion(partition.topic, version, NEWEST_FORMAT);
      return [[key, { ...value, format: version }]];
    }),
  );
}
