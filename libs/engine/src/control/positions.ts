import type { Log, Origin, TopicPartition, Write } from '@windrow/log';
import { POSITIONS_PARTITION } from '@windrow/topics';
import type { Format } from '../formats';
import type { Milestone } from '../route/milestones';
import { type Deployment, partitionName, type PositionsSnapshot } from '../task';
import {
  type Certainty,
  controlPartition,
  controlRecord,
  extentOf,
  type Latest,
  parseControlRecord,
  readLatest,
} from './records';

const MILESTONES = ' milestones';

export interface Position {
  readonly instance: string;
  readonly nextOffset: number;
  /** The log that `nextOffset` was read from. Stored from format 2 on. */
  readonly origin?: Origin;
  /** The partition was seen to end before the offset, so later records there are different ones. From format 2 on. */
  readonly isPastEnd?: true;
  readonly streamTimeMs: number;
  readonly highestMs: number;
  readonly milestones: Milestone[];
}

/** Milestones change seldom, and have a record of their own so that most commits can leave them out. */
export function positionWrite(
  pipeline: string,
  source: TopicPartition,
  { milestones, origin, isPastEnd, ...rest }: Position,
  { format, withMilestones }: { format: Format; withMilestones: boolean },
): Write {
  const [positionKey, milestonesKey] = keysOf(source);
  const records = [controlRecord(positionKey, format, format === 1 ? rest : { ...rest, origin, isPastEnd })];
  if (withMilestones) records.push(controlRecord(milestonesKey, format, { milestones }));
  return { ...homeOf(pipeline), records };
}

/** Reads only up to the stable offset, since a transaction may stay open until its task is taken over. */
export async function snapshotPositions(log: Log, { plan, inputs }: Deployment): Promise<PositionsSnapshot> {
  const home = homeOf(plan.name);
  const { startOffset, stableOffset } = await log.offsets(home);
  const wanted = inputs.flatMap(keysOf);
  const latest = await readLatest(log, home, { startOffset, endOffset: stableOffset }, { wanted });
  const recordsOf = (input: TopicPartition): Latest =>
    Object.fromEntries(keysOf(input).map((key) => [key, latest[key]]));
  return {
    nextOffset: stableOffset,
    records: Object.fromEntries(inputs.map((input) => [partitionName(input), recordsOf(input)])),
  };
}

/** A task's new owner calls this after it has fenced the last one. */
export async function readPosition(
  log: Log,
  pipeline: string,
  source: TopicPartition,
  { snapshot, signal }: { snapshot?: PositionsSnapshot; signal?: AbortSignal },
): Promise<Position | undefined> {
  const home = homeOf(pipeline);
  const extent = await extentOf(log, home, 'barrier');
  const known = snapshot?.records[partitionName(source)];
  if (snapshot && known) extent.startOffset = Math.max(extent.startOffset, snapshot.nextOffset);
  const latest = await readLatest(log, home, extent, { wanted: keysOf(source), signal });
  return positionIn({ ...known, ...latest }, home, partitionName(source));
}

/** Returns every position, by the name of its input partition. */
export async function readPositions(
  log: Log,
  pipeline: string,
  certainty: Certainty = 'confirmed',
): Promise<Map<string, Position>> {
  const home = homeOf(pipeline);
  const latest = await readLatest(log, home, await extentOf(log, home, certainty));
  const names = Object.keys(latest).filter((key) => latest[key] !== undefined && !key.endsWith(MILESTONES));
  return new Map(names.map((name) => [name, positionIn(latest, home, name) as Position]));
}

function homeOf(pipeline: string): TopicPartition {
  return controlPartition(pipeline, POSITIONS_PARTITION);
}

function keysOf(source: TopicPartition): [position: string, milestones: string] {
  return [partitionName(source), partitionName(source) + MILESTONES];
}

function positionIn(latest: Latest, home: TopicPartition, name: string): Position | undefined {
  const [position, milestones] = [latest[name], latest[name + MILESTONES]].map((json) =>
    json === undefined ? undefined : parseControlRecord<Position>(home, json).value,
  );
  return position && { ...position, milestones: milestones?.milestones ?? [] };
}
