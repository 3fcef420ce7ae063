// The requests that Windrow sends, in kafkajs's field names, and the parts of their answers that it reads.
// kafkajs decodes an int64 as a string.

import type { Address } from './address';
import type { EpochEnd, EpochEndRequest } from './codec/epoch-end';
import type { FetchResponse } from './codec/fetch-response';
import type { LogDirs, LogDirsRequest } from './codec/log-dirs';
import type { Metadata } from './codec/metadata';

/** One version of each, which every Kafka from 2.4 to 4 speaks. Metadata goes higher where it can, for topic ids. */
export const APIS = {
  Produce: { key: 0, version: 7 },
  Fetch: { key: 1, version: 11 },
  ListOffsets: { key: 2, version: 3 },
  Metadata: { key: 3, version: 7 },
  OffsetCommit: { key: 8, version: 5 },
  FindCoordinator: { key: 10, version: 2 },
  JoinGroup: { key: 11, version: 5 },
  Heartbeat: { key: 12, version: 3 },
  LeaveGroup: { key: 13, version: 2 },
  SyncGroup: { key: 14, version: 3 },
  ApiVersions: { key: 18, version: 2 },
  CreateTopics: { key: 19, version: 3 },
  DeleteTopics: { key: 20, version: 1 },
  DeleteRecords: { key: 21, version: 1 },
  InitProducerId: { key: 22, version: 1 },
  OffsetForLeaderEpoch: { key: 23, version: 3 },
  AddPartitionsToTxn: { key: 24, version: 1 },
  EndTxn: { key: 26, version: 1 },
  DescribeConfigs: { key: 32, version: 2 },
  CreatePartitions: { key: 37, version: 1 },
  DescribeLogDirs: { key: 35, version: 1 },
  DeleteGroups: { key: 42, version: 1 },
} as const;

export type Api = keyof typeof APIS;

/** How long a broker may work on a request before it answers that it has timed out. */
export const BROKER_TIMEOUT_MS = 10_000;

export const ISOLATION = { uncommitted: 0, committed: 1 } as const;

export type ByTopic<Partition> = readonly { topic: string; partitions: readonly Partition[] }[];

interface Outcome {
  errorCode: number;
}

interface PartitionOutcome extends Outcome {
  partition: number;
}

interface InTransaction {
  transactionalId: string;
  producerId: bigint;
  producerEpoch: number;
}

interface InGroup {
  groupId: string;
  memberId: string;
}

export interface Requests {
  Produce: { transactionalId: string | null; topics: ByTopic<{ partition: number; batch: Buffer }> };
  Fetch: {
    isolationLevel: number;
    maxWaitTime: number;
    minBytes: number;
    maxBytes: number;
    topics: ByTopic<{ partition: number; currentLeaderEpoch: number; fetchOffset: number; maxBytes: number }>;
    /** Not sent. The answer may overwrite that of the last such request, so the connection must carry no others meanwhile. */
    reuseMemory?: boolean;
  };
  ListOffsets: { isolationLevel: number; topics: ByTopic<{ partition: number; timestamp: number }> };
  Metadata: { topic: string };
  OffsetCommit: InGroup & { groupGenerationId: number; topics: ByTopic<{ partition: number; offset: number }> };
  FindCoordinator: { groupId: string; coordinatorType: number };
  JoinGroup: InGroup & {
    sessionTimeout: number;
    rebalanceTimeout: number;
    protocolType: string;
    groupProtocols: { name: string; metadata: Buffer }[];
  };
  Heartbeat: InGroup & { groupGenerationId: number };
  LeaveGroup: InGroup;
  SyncGroup: InGroup & { generationId: number; groupAssignment: { memberId: string; memberAssignment: Buffer }[] };
  ApiVersions: Record<string, never>;
  CreateTopics: {
    topics: { topic: string; numPartitions: number; configEntries: { name: string; value: string }[] }[];
    timeout: number;
    validateOnly: boolean;
  };
  DeleteTopics: { topics: readonly string[]; timeout: number };
  DeleteRecords: { topics: ByTopic<{ partition: number; offset: number }>; timeout: number };
  InitProducerId: { transactionalId: string | null; transactionTimeout: number };
  OffsetForLeaderEpoch: EpochEndRequest;
  AddPartitionsToTxn: InTransaction & { topics: ByTopic<number> };
  EndTxn: InTransaction & { transactionResult: boolean };
  DescribeConfigs: { resources: { type: number; name: string }[] };
  CreatePartitions: { topicPartitions: { topic: string; count: number }[]; timeout: number };
  DescribeLogDirs: LogDirsRequest;
  DeleteGroups: readonly string[];
}

export interface Responses {
  Produce: { topics: { topicName: string; partitions: (Outcome & { partition: number; baseOffset: string })[] }[] };
  Fetch: FetchResponse;
  ListOffsets: { responses: ByTopic<PartitionOutcome & { offset: string }> };
  Metadata: Metadata;
  OffsetCommit: { responses: ByTopic<PartitionOutcome> };
  FindCoordinator: Outcome & { coordinator: Address };
  JoinGroup: Outcome & {
    generationId: number;
    leaderId: string;
    memberId: string;
    members: { memberId: string; memberMetadata: Buffer }[];
  };
  Heartbeat: Outcome;
  LeaveGroup: Outcome;
  SyncGroup: Outcome & { memberAssignment: Buffer };
  ApiVersions: { apiVersions: { apiKey: number; minVersion: number; maxVersion: number }[] };
  CreateTopics: { topicErrors: (Outcome & { topic: string; errorMessage: string | null })[] };
  DeleteTopics: { topicErrors: (Outcome & { topic: string })[] };
  DeleteRecords: { topics: ByTopic<PartitionOutcome> };
  InitProducerId: Outcome & { producerId: string; producerEpoch: number };
  OffsetForLeaderEpoch: EpochEnd;
  AddPartitionsToTxn: { errors: { topic: string; partitionErrors: Outcome[] }[] };
  EndTxn: Outcome;
  DescribeConfigs: { resources: (Outcome & { configEntries: { configName: string; configValue: string | null }[] })[] };
  CreatePartitions: Responses['CreateTopics'];
  DescribeLogDirs: LogDirs;
  DeleteGroups: { results: Outcome[] };
}

/** Nests items under their topics, as requests want them. */
export function byTopic<Item extends { readonly topic: string }, Partition>(
  items: readonly Item[],
  toPartition: (item: Item) => Partition,
): ByTopic<Partition> {
  return Array.from(new Set(items.map(({ topic }) => topic)), (topic) => ({
    topic,
    partitions: items.filter((item) => item.topic === topic).map(toPartition),
  }));
}
