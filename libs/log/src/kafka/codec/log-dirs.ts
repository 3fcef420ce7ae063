// DescribeLogDirs, version 1. It asks one broker how large its replicas of some partitions are.
//
//   request   [name, [index]]
//   answer    throttle ms, [error, directory, [name, [index, bytes, offset lag, is a future replica]]]

import { FieldReader, FieldWriter } from './fields';

export interface LogDirsRequest {
  readonly topics: readonly { readonly topic: string; readonly partitions: number }[];
}

export interface LogDirs {
  readonly clientSideThrottleTime: number;
  /** Empty if this user may not describe the cluster. */
  readonly directories: readonly { readonly errorCode: number; readonly replicaBytes: readonly number[] }[];
}

export function encodeLogDirsRequest({ topics }: LogDirsRequest): Buffer {
  const fields = new FieldWriter('classic').count(topics.length);
  for (const { topic, partitions } of topics) {
    fields.text(topic).count(partitions);
    for (let partition = 0; partition < partitions; partition++) fields.int32(partition);
  }
  return fields.view();
}

export function decodeLogDirs(bytes: Buffer): LogDirs {
  const fields = new FieldReader(bytes, 'classic');
  const readReplica = (): number => {
    fields.int32();
    const replicaBytes = fields.int64();
    fields.bytes(9);
    return replicaBytes;
  };
  const readTopic = (): number[] => {
    fields.text();
    return fields.array(readReplica);
  };
  const clientSideThrottleTime = fields.int32();
  const directories = fields.array(() => {
    const errorCode = fields.int16();
    fields.text();
    return { errorCode, replicaBytes: fields.array(readTopic).flat() };
  });
  return { clientSideThrottleTime, directories };
}
