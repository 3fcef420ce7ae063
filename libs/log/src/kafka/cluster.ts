import type { Logger } from '@windrow/runtime';
import { closed, nameOf } from '../faults';
import type { Lifetime } from '../lifetime';
import type { Origin, TopicPartition } from '../log';
import type { Address } from './address';
import type { Responses } from './apis';
import { Brokers } from './brokers';
import { type Connection, type ConnectionOptions, ConnectionPool } from './connection';
import { check, unknownTopic } from './error-codes';
import { retrying, TransientError } from './retry';
import { SharedRequests } from './shared-requests';
import type { TopicLayout } from './topic-layout';
import { TopicLayouts } from './topic-layouts';

const COORDINATOR_TYPE = { group: 0, transaction: 1 } as const;
const MAX_SPARE_POOLS = 16;

export interface Coordinated {
  readonly kind: keyof typeof COORDINATOR_TYPE;
  readonly id: string;
}

/** Where a partition is led, and which log that leader serves. */
export interface Leader {
  readonly address: Address;
  readonly origin: Origin;
}

/**
 * Knows which broker to ask. It keeps one route per topic and per coordinated id in use, until that route fails.
 * Apart from `retrying`, each method makes a single attempt.
 */
export class Cluster {
  /** For requests that the broker answers without waiting. */
  readonly pool: ConnectionPool;
  /** Writes wait for replicas, and a quota mutes their connection. Nothing else should wait behind them. */
  readonly producePool: ConnectionPool;
  readonly brokers: Brokers;
  readonly topics: TopicLayouts;
  readonly logger: Logger;
  /** What every task asks, and at much the same time. */
  readonly shared = {
    layouts: new SharedRequests<void, TopicLayout | undefined>(),
    settings: new SharedRequests<void, Responses['DescribeConfigs']>(),
    positions: new SharedRequests<TopicPartition & { offset: number }, Responses['OffsetCommit']>(),
    trimmings: new SharedRequests<TopicPartition & { offset: number }, Responses['DeleteRecords']>(),
  };
  /** Opening a task takes several short reads, and a connection costs more than any of them. */
  private readonly sparePools: ConnectionPool[] = [];
  private readonly coordinators = { group: new Map<string, Address>(), transaction: new Map<string, Address>() };

  constructor(
    private readonly options: ConnectionOptions,
    readonly lifetime: Lifetime,
  ) {
    this.pool = new ConnectionPool(options, lifetime);
    this.producePool = new ConnectionPool(options, lifetime);
    this.brokers = new Brokers(options.settings.brokers, this.pool);
    this.topics = new TopicLayouts(this.brokers);
    this.logger = options.logger;
  }

  /** For a caller whose requests wait, and would hold up all others on a shared socket. End its lifetime to close it. */
  privatePool(): ConnectionPool {
    return new ConnectionPool(this.options, this.lifetime.child());
  }

  /** A private pool that may have been used before. */
  borrowPool(): ConnectionPool {
    return this.sparePools.pop() ?? this.privatePool();
  }

  /** No request may be under way on it. */
  returnPool(pool: ConnectionPool): void {
    if (this.sparePools.length < MAX_SPARE_POOLS) this.sparePools.push(pool);
    else pool.lifetime.end(closed());
  }

  retrying<Result>(attempt: () => Promise<Result>): Promise<Result> {
    return retrying(this.lifetime, attempt);
  }

  async leaderOf(id: TopicPartition, certainty: 'known' | 'confirmed' = 'known'): Promise<Leader> {
    const layout = await this.topics[certainty](id.topic);
    if (!layout) throw unknownTopic(id.topic);
    const { clusterId, topicId, partitions } = layout;
    const partition = id.partition < 0 ? undefined : partitions.at(id.partition);
    if (partition?.leader) {
      return { address: partition.leader, origin: { clusterId, topicId, leaderEpoch: partition.leaderEpoch } };
    }
    this.topics.doubt(id.topic);
    if (partition) throw new TransientError(`${nameOf(id)} has no leader. Check that its brokers are up.`);
    if (certainty === 'known') return this.leaderOf(id, 'confirmed');
    throw unknownTopic(nameOf(id));
  }

  async withLeader<Result>(
    id: TopicPartition,
    use: (leader: Connection, origin: Origin) => Promise<Result>,
    pool = this.pool,
  ): Promise<Result> {
    const { address, origin } = await this.leaderOf(id);
    try {
      return await use(await this.brokers.connect(address, pool), origin);
    } catch (error) {
      this.topics.doubt(id.topic);
      throw error;
    }
  }

  async withCoordinator<Result>(
    { kind, id }: Coordinated,
    use: (coordinator: Connection) => Promise<Result>,
    pool = this.pool,
  ): Promise<Result> {
    const routes = this.coordinators[kind];
    const known = routes.get(id);
    // A coordinator that was fenced would go on answering heartbeats, while the group moves on elsewhere.
    const address = known && this.brokers.mayInclude(known) ? known : await this.findCoordinator({ kind, id });
    routes.set(id, address);
    try {
      return await use(await this.brokers.connect(address, pool));
    } catch (error) {
      if (!(error instanceof TransientError && error.kind === 'busy')) routes.delete(id);
      throw error;
    }
  }

  private async findCoordinator({ kind, id }: Coordinated): Promise<Address> {
    const request = { groupId: id, coordinatorType: COORDINATOR_TYPE[kind] };
    const { errorCode, coordinator } = await this.brokers.askAny('FindCoordinator', request);
    check(errorCode, id);
    return { host: coordinator.host, port: coordinator.port };
  }
}
