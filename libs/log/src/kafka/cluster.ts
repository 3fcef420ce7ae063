import { nameOf } from '../faults';
import type { Lifetime } from '../lifetime';
import type { TopicPartition } from '../log';
import { type Address, parseAddresses } from './address';
import type { Api, Requests, Responses } from './apis';
import { type Connection, ConnectionLostError, type ConnectionOptions, ConnectionPool } from './connection';
import { check, CODE, unknownTopic } from './error-codes';
import { gravest, retrying, TransientError } from './retry';

/** A broker that is cut off from its controller answers with old routes, so no one broker is asked for long. */
const GUIDE_TERM_MS = 10_000;
/** How many brokers are tried at once for a guide, beside those in the settings. */
const GUIDE_CANDIDATES = 3;

const COORDINATOR_TYPE = { group: 0, transaction: 1 } as const;

export interface Coordinated {
  readonly kind: keyof typeof COORDINATOR_TYPE;
  readonly id: string;
}

export interface TopicLayout {
  /** By partition, and undefined for one that has no leader now. Undefined as a whole if there is no such topic. */
  readonly leaders: readonly (Address | undefined)[] | undefined;
  readonly controller: Address | undefined;
}

/**
 * Knows which broker to ask. It keeps one route per topic and per coordinated id in use, until that route fails.
 * Apart from `retrying`, each method makes a single attempt.
 */
export class Cluster {
  /** For requests that the broker answers without waiting. */
  readonly pool: ConnectionPool;
  private readonly seeds: readonly Address[];
  private brokers: readonly Address[] = [];
  /** The broker that answers questions about the cluster. */
  private guide: { readonly connection: Connection; readonly untilMs: number } | undefined;
  private guidesChosen = 0;
  private readonly leaders = new Map<string, TopicLayout['leaders']>();
  private readonly coordinators = { group: new Map<string, Address>(), transaction: new Map<string, Address>() };

  constructor(
    private readonly options: ConnectionOptions,
    readonly lifetime: Lifetime,
  ) {
    this.seeds = parseAddresses(options.settings.brokers);
    this.pool = new ConnectionPool(options, lifetime);
  }

  /** For a caller whose requests wait, and would hold up all others on a shared socket. End its lifetime to close it. */
  privatePool(): ConnectionPool {
    return new ConnectionPool(this.options, this.lifetime.child());
  }

  retrying<Result>(attempt: () => Promise<Result>): Promise<Result> {
    return retrying(this.lifetime, attempt);
  }

  async askAnyBroker<Name extends Api>(api: Name, request: Requests[Name]): Promise<Responses[Name]> {
    try {
      return await (await this.chooseGuide()).send(api, request);
    } catch (error) {
      throw error instanceof ConnectionLostError && !this.hasSpareBroker ? unreachable(error.message) : error;
    }
  }

  /** Always asks, and for one topic only: another topic's trouble is none of this caller's. */
  async describe(topic: string): Promise<TopicLayout> {
    // A topic created by asking for it would have the wrong settings, such as a changelog that is not compacted.
    const metadata = await this.askAnyBroker('Metadata', { topics: [topic], allowAutoTopicCreation: false });
    const addresses = new Map(metadata.brokers.map(({ nodeId, host, port }) => [nodeId, { host, port }]));
    const controller = addresses.get(metadata.controllerId);
    this.brokers = [...addresses.values()];
    this.forgetLeaders(topic);

    const [{ topicErrorCode, partitionMetadata }] = metadata.topicMetadata;
    if (topicErrorCode === CODE.unknownTopicOrPartition) return { leaders: undefined, controller };
    check(topicErrorCode, topic);
    const leaders = partitionMetadata
      .toSorted((a, b) => a.partitionId - b.partitionId)
      .map(({ leader }) => addresses.get(leader));
    this.leaders.set(topic, leaders);
    return { leaders, controller };
  }

  async leaderOf(id: TopicPartition): Promise<Address> {
    const known = this.leaders.get(id.topic)?.[id.partition];
    if (known) return known;
    const { leaders } = await this.describe(id.topic);
    if (!leaders) throw unknownTopic(id.topic);
    if (!(id.partition in leaders)) throw unknownTopic(nameOf(id));
    const leader = leaders[id.partition];
    if (!leader) throw new TransientError(`${nameOf(id)} has no leader. Check that its brokers are up.`);
    return leader;
  }

  forgetLeaders(topic: string): void {
    this.leaders.delete(topic);
  }

  async withLeader<Result>(
    id: TopicPartition,
    use: (leader: Connection) => Promise<Result>,
    pool = this.pool,
  ): Promise<Result> {
    const address = await this.leaderOf(id);
    try {
      return await use(await this.connect(address, pool));
    } catch (error) {
      this.forgetLeaders(id.topic);
      throw error;
    }
  }

  async withCoordinator<Result>(
    { kind, id }: Coordinated,
    use: (coordinator: Connection) => Promise<Result>,
    pool = this.pool,
  ): Promise<Result> {
    const routes = this.coordinators[kind];
    const address = routes.get(id) ?? (await this.findCoordinator({ kind, id }));
    routes.set(id, address);
    try {
      return await use(await this.connect(address, pool));
    } catch (error) {
      if (!(error instanceof TransientError && error.kind === 'busy')) routes.delete(id);
      throw error;
    }
  }

  /** Connects to an address that the cluster gave out. */
  async connect(address: Address, pool = this.pool): Promise<Connection> {
    try {
      return await pool.connect(address);
    } catch (error) {
      if (!(error instanceof ConnectionLostError)) throw error;
      const message = `${error.problem} Check that it is up, and the brokers' advertised.listeners.`;
      throw this.hasSpareBroker ? new TransientError(message) : unreachable(message);
    }
  }

  private get hasSpareBroker(): boolean {
    return this.brokers.length > 1;
  }

  private async findCoordinator({ kind, id }: Coordinated): Promise<Address> {
    const request = { groupId: id, coordinatorType: COORDINATOR_TYPE[kind] };
    const { errorCode, coordinator } = await this.askAnyBroker('FindCoordinator', request);
    check(errorCode, id);
    return { host: coordinator.host, port: coordinator.port };
  }

  private async chooseGuide(): Promise<Connection> {
    const { guide, brokers } = this;
    if (guide && !guide.connection.lifetime.reason && performance.now() < guide.untilMs) return guide.connection;

    const first = this.guidesChosen++ % Math.max(1, brokers.length);
    const candidates = [...brokers.slice(first), ...brokers.slice(0, first)].slice(0, GUIDE_CANDIDATES);
    try {
      // All at once, so that a dead broker early in the list costs no timeout.
      const connection = await Promise.any([...candidates, ...this.seeds].map((address) => this.pool.connect(address)));
      this.guide = { connection, untilMs: performance.now() + GUIDE_TERM_MS };
      return connection;
    } catch (failure) {
      const error = gravest((failure as AggregateError).errors);
      throw error instanceof ConnectionLostError ? unreachable(error.message) : error;
    }
  }
}

function unreachable(message: string): Error {
  return new TransientError(message, 'unreachable');
}
