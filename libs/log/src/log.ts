import { OperatorError } from '@windrow/runtime';

/**
 * What Windrow needs of Kafka. The in-memory log keeps the same promises, and passes the same contract tests.
 *
 * Offsets are numbers: at a million records a second, a partition reaches 2^53 after 285 years.
 *
 * Every call ends in bounded time. It rejects with an `UnavailableError` for a fault that should pass, and with an
 * `OperatorError` for one that needs a person, such as a wrong password or a topic that does not exist.
 *
 * A broker that has lost its controller goes on serving reads as the leader that it was. For some seconds after a new
 * leader is elected, `offsets` and `fetch` may come from such a stale leader: what they say was true once, but the
 * partition may have grown since. Before acting on where a partition ends, write a `barrier` or confirm the topic.
 *
 * Leave the records of a write unchanged until its call has ended.
 */
export interface Log {
  /** How many partitions the topic has now, or undefined if there is no such topic. */
  partitionCount(topic: string): Promise<number | undefined>;
  /**
   * Undefined if there is no such topic. A `confirmed` description comes from a majority of brokers, and later reads
   * go to the leaders that it names. A `quick` one may come from a single broker.
   */
  describeTopic(topic: string, certainty: 'quick' | 'confirmed'): Promise<TopicDescription | undefined>;
  /** Creates those that are missing, with the cluster's default replication, and resolves once all can be used. */
  createTopics(topics: readonly TopicSpec[]): Promise<void>;
  /** Gives the topic this many partitions, unless it has as many already, and resolves once all can be used. */
  addPartitions(topic: string, total: number): Promise<void>;
  /** The topic's settings in force, defaults included. */
  topicSettings(topic: string): Promise<Record<string, string>>;
  /** What all their replicas take on disk; undefined if the cluster will not say. Missing topics take nothing. */
  topicBytes(topics: readonly string[]): Promise<number | undefined>;
  /** Resolves once they are gone. Missing topics are no error. */
  deleteTopics(topics: readonly string[]): Promise<void>;

  offsets(partition: TopicPartition): Promise<PartitionOffsets>;
  /** Deletes the records before `offset`. */
  trim(partition: TopicPartition, offset: number): Promise<void>;

  /** A reader has a connection of its own, so that its waiting holds up nobody else. */
  reader(partition: TopicPartition): Reader;
  /**
   * Writes outside any transaction, and resolves once all replicas in sync have it. Calls may overlap: each partition
   * gets its records in the order of the calls. The log's own retries add no copies, but after a rejection any part
   * may have been written.
   */
  append(writes: readonly Write[]): Promise<void>;
  /**
   * Writes a tombstone under a key that holds no value, and resolves with the offset after it. A stale leader cannot
   * get it acknowledged, so whoever reads up to that offset has seen all that was committed before the call.
   */
  barrier(partition: TopicPartition, key: Uint8Array): Promise<number>;
  /**
   * Fences every earlier writer with this id, and resolves once that writer's last transaction has an outcome.
   * A timeout above what the brokers allow gives way to the default.
   */
  fence(transactionalId: string, transactionTimeoutMs?: number): Promise<Writer>;

  /** A member of a group. Nothing is sent until its first `join`. */
  member(groupId: string, sessionTimeoutMs: number): Member;
  /**
   * Commits a group's offsets so that lag tools can show them. Windrow never reads them back. Kafka takes them from
   * an outsider only while the group has no members, so this needs a group id that `member` never gets.
   */
  publishPosition(groupId: string, partition: TopicPartition, nextOffset: number): Promise<void>;
  /** Missing groups are no error, but one that has members is. */
  deleteGroups(groupIds: readonly string[]): Promise<void>;

  /** Closes all connections, its readers' and members' too. Calls under way reject. */
  close(): Promise<void>;
}

export interface TopicPartition {
  readonly topic: string;
  readonly partition: number;
}

/** A topic that is created again under its old name gets a new id. Brokers before Kafka 2.8 give none. */
export function mayBeSameTopic(topicId: string | undefined, otherId: string | undefined): boolean {
  return topicId === undefined || otherId === undefined || topicId === otherId;
}

export interface TopicSpec {
  readonly topic: string;
  readonly partitions: number;
  readonly settings: Readonly<Record<string, string>>;
  /** The names of the settings that are left out if the cluster refuses them. */
  readonly optionalSettings?: readonly string[];
}

export interface TopicDescription {
  readonly topicId?: string;
  /** The index is the partition. */
  readonly leaderEpochs: readonly number[];
  /** The replica count of the partition that has the fewest. */
  readonly replicas: number;
  /** The number of brokers in service. */
  readonly brokers: number;
}

/** Which log an offset was read from. With it, Kafka can tell whether the offset still means the same records. */
export interface Origin {
  readonly clusterId?: string;
  readonly topicId?: string;
  readonly leaderEpoch: number;
}

export interface PartitionOffsets {
  readonly startOffset: number;
  /** Every transaction before this offset has an outcome. Readers see nothing from here on. */
  readonly stableOffset: number;
  /** The offset that the next record will get. */
  readonly endOffset: number;
}

export interface FetchOptions {
  /** With nothing to read, the fetch waits this long at most. */
  readonly waitMs: number;
  /** This counts stored bytes. A fetch returns at least one batch if there is one. */
  readonly maxBytes: number;
  /** A batch's bytes are then good only until the next batch is taken, or the next fetch is made. */
  readonly reuseMemory?: boolean;
  /** Hands over a batch that cannot be unpacked as `unreadable` records. The default is to throw. */
  readonly listsUnreadable?: boolean;
  /** The origin of the fetch that led to this offset. A leader of an earlier epoch is not trusted. */
  readonly origin?: Origin;
}

export interface Reader {
  /**
   * Committed records from `offset` on. Rejects with an `OffsetOutOfRangeError` if the partition does not have the
   * offset, and with a `LogDivergedError` if it is not the log that `origin` names. Neither rests on a stale leader's word.
   */
  fetch(offset: number, options: FetchOptions): Promise<Fetched>;
  /** A fetch that is waiting rejects at once. */
  close(): Promise<void>;
}

export interface Fetched {
  /** Decompressed one at a time, as they are taken. None is empty, and none holds a record before the offset asked for. */
  readonly batches: Iterable<RecordBatch>;
  /** Where to fetch next. It also moves over markers, aborted records and the gaps left by compaction. */
  readonly nextOffset: number;
  readonly stableOffset: number;
  readonly endOffset: number;
  readonly origin: Origin;
}

/** Records as columns over one buffer, so that reading them makes no object per record. Columns may outrun `count`. */
export interface RecordBatch {
  readonly count: number;
  readonly bytes: Buffer;
  readonly offsets: Float64Array;
  /** The broker's time on a `LogAppendTime` topic, else the producer's; -1 if there is none. */
  readonly timestampsMs: Float64Array;
  /** A start of -1 stands for null. */
  readonly keyStarts: Int32Array;
  readonly keyEnds: Int32Array;
  readonly valueStarts: Int32Array;
  readonly valueEnds: Int32Array;
  /** Why the records' batch could not be unpacked. They then have offsets, but no keys or values. */
  readonly unreadable?: string;
  /** Headers are decoded at each call, since most readers never want them. */
  headers(): readonly Headers[];
  /**
   * The bytes of a record's last header of this name, as a view. It is cheap enough to call for every record. A header
   * that is null counts as absent, and so do the headers of a tombstone.
   */
  header(index: number, name: Buffer): Buffer | undefined;
}

export type Headers = Readonly<Record<string, string>>;

export interface OutgoingRecord {
  readonly key?: Uint8Array;
  /** Null is a tombstone. A string is written as UTF-8. */
  readonly value: Uint8Array | string | null;
  readonly headers?: Readonly<Record<string, Uint8Array | string>>;
  /** A whole number. By default, the time of writing. */
  readonly timestampMs?: number;
}

export interface Write extends TopicPartition {
  readonly records: readonly OutgoingRecord[];
  /** Set for records that lz4 would not shrink enough to pay for itself. */
  readonly uncompressed?: boolean;
}

export interface Writer {
  /**
   * Writes all of it in one transaction, and resolves with the offset after each write's last record. There is at
   * least one write, and each has a record. Writes are taken as they can be sent, so a generator keeps a large
   * transaction out of memory.
   *
   * After a rejection the outcome is unknown and this writer is spent: fence again, then read what was committed.
   * One commit at a time. Readers see it a moment after it resolves, and one partition before another.
   */
  commit(writes: Iterable<Write>): Promise<number[]>;
}

/** Kafka's group protocol, with the choice of assignment left to the caller. */
export interface Member {
  /**
   * Joins the group's next generation, and resolves with this member's share. On the one member that leads, `assign`
   * gets every member's `metadata` by member id, and returns every member's share. Each call starts a rebalance
   * unless one is under way. If `assign` throws, so does the leader's `join`, and the group goes on without it.
   */
  join(metadata: Buffer, assign: (members: Map<string, Buffer>) => Map<string, Buffer>): Promise<Buffer>;
  /** `rebalancing` and `evicted` both call for a new `join`; after `evicted`, others may own this member's share. */
  heartbeat(): Promise<'stable' | 'rebalancing' | 'evicted'>;
  /** Starts a rebalance at once, without waiting for the session to time out. A `join` under way rejects. */
  leave(): Promise<void>;
}

/** A later writer has this transactional id, or the transaction timed out. */
export class FencedError extends Error {}

export class OffsetOutOfRangeError extends OperatorError {
  constructor(
    readonly partition: TopicPartition,
    readonly offset: number,
    readonly available: PartitionOffsets,
  ) {
    super(
      `Offset ${offset} is not in ${partition.topic}[${partition.partition}], ` +
        `which holds offsets ${available.startOffset} up to ${available.endOffset}.`,
    );
  }
}

/** What the partition has at the offset, if anything, does not follow on from what was read before it. */
export class LogDivergedError extends OffsetOutOfRangeError {
  constructor(
    partition: TopicPartition,
    offset: number,
    available: PartitionOffsets,
    readonly divergence: Divergence,
  ) {
    super(partition, offset, available);
  }
}

export interface Divergence {
  /** The topic was deleted and created again, or an unclean leader election has cut the partition short. */
  readonly kind: 'recreated' | 'truncated';
  /** The first offset of the log as it is now that has not been read. */
  readonly unreadOffset: number;
  readonly origin: Origin;
}
