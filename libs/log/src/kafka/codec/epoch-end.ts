// OffsetForLeaderEpoch, version 3, for one partition. It asks where a past leader's records end in the log as it is now.
//
//   request   replica id, [name, [index, current leader epoch, leader epoch]]
//   answer    throttle ms, [name, [error, index, leader epoch, end offset]]

import type { TopicPartition } from '../../log';
import { FieldReader, FieldWriter } from './fields';

const CONSUMER = -1;

export interface EpochEndRequest extends TopicPartition {
  readonly currentLeaderEpoch: number;
  readonly leaderEpoch: number;
}

export interface EpochEnd {
  readonly clientSideThrottleTime: number;
  readonly errorCode: number;
  /** -1 if the broker cannot tell. */
  readonly endOffset: number;
}

export function encodeEpochEndRequest({ topic, partition, currentLeaderEpoch, leaderEpoch }: EpochEndRequest): Buffer {
  const fields = new FieldWriter('classic').int32(CONSUMER).count(1).text(topic).count(1);
  return fields.int32(partition).int32(currentLeaderEpoch).int32(leaderEpoch).view();
}

export function decodeEpochEnd(bytes: Buffer): EpochEnd {
  const fields = new FieldReader(bytes, 'classic');
  const clientSideThrottleTime = fields.int32();
  fields.int32();
  fields.text();
  fields.int32();
  const errorCode = fields.int16();
  fields.bytes(8);
  return { clientSideThrottleTime, errorCode, endOffset: fields.int64() };
}
