// Metadata for one topic, in version 7 or 10. kafkajs stops at 6, before leader epochs (KIP-320) and topic ids (KIP-516).
// What version 10 adds is in parentheses. It is flexible, and the tagged fields of its headers come first here.
//
//   request     [(topic id), name], create missing topics, (two flags that ask for rights)
//   answer      throttle ms, [node id, host, port, rack], cluster id, controller id, [topic], (rights)
//   topic       error, name, (topic id), is internal, [partition], (rights)
//   partition   error, index, leader id, leader epoch, [replica], [replica in sync], [offline replica]

import { MalformedBytesError } from '@windrow/bytes';
import type { Address } from '../address';
import { FieldReader, FieldWriter } from './fields';

export const METADATA_WITH_TOPIC_IDS = 10;
const TOPIC_ID_BYTES = 16;

export interface Broker extends Address {
  readonly nodeId: number;
}

export interface Metadata {
  readonly clientSideThrottleTime: number;
  /** Those in service, as far as the one that answers knows. */
  readonly brokers: readonly Broker[];
  readonly clusterId: string | undefined;
  readonly controllerId: number;
  readonly errorCode: number;
  /** As Kafka's tools print it. */
  readonly topicId: string | undefined;
  /** By index. */
  readonly partitions: readonly { leaderId: number; leaderEpoch: number; replicas: number }[];
}

/** It never creates the topic, which would then have the wrong settings, such as a changelog that is not compacted. */
export function encodeMetadataRequest(version: number, topic: string): Buffer {
  if (version < METADATA_WITH_TOPIC_IDS) return new FieldWriter('classic').count(1).text(topic).zeros(1).view();
  const topics = new FieldWriter('flexible').zeros(1).count(1).zeros(TOPIC_ID_BYTES).text(topic).zeros(1);
  return topics.zeros(3).zeros(1).view();
}

export function decodeMetadata(version: number, bytes: Buffer): Metadata {
  const hasTopicIds = version >= METADATA_WITH_TOPIC_IDS;
  const fields = new FieldReader(bytes, hasTopicIds ? 'flexible' : 'classic');
  fields.end(undefined);
  const clientSideThrottleTime = fields.int32();
  const brokers = fields.array(() => {
    const broker = { nodeId: fields.int32(), host: fields.text(), port: fields.int32() };
    fields.text();
    return fields.end(broker);
  });
  const [clusterId, controllerId] = [fields.text() || undefined, fields.int32()];
  const topic = fields.array(() => readTopic(fields, hasTopicIds)).at(0);
  if (topic === undefined) throw new MalformedBytesError('The metadata leaves out the topic that was asked for.');
  return { clientSideThrottleTime, brokers, clusterId, controllerId, ...topic };
}

function readTopic(fields: FieldReader, hasTopicIds: boolean): Pick<Metadata, 'errorCode' | 'topicId' | 'partitions'> {
  const errorCode = fields.int16();
  fields.text();
  const id = fields.bytes(hasTopicIds ? TOPIC_ID_BYTES : 0);
  fields.bytes(1);
  const partitions = fields.array(() => {
    fields.int16();
    const [index, leaderId, leaderEpoch] = [fields.int32(), fields.int32(), fields.int32()];
    const [replicas] = [0, 1, 2].map(() => fields.array(() => fields.int32()).length);
    return fields.end({ index, leaderId, leaderEpoch, replicas });
  });
  if (hasTopicIds) fields.int32();
  // All zeros is no id, as in a cluster that still runs on an older inter-broker protocol.
  const topicId = id.some((byte) => byte !== 0) ? id.toString('base64url') : undefined;
  return fields.end({ errorCode, topicId, partitions: partitions.sort((a, b) => a.index - b.index) });
}
