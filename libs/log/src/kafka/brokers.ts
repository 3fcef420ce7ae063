import { type Address, formatAddress, parseAddresses } from './address';
import type { Api, Requests, Responses } from './apis';
import type { Broker, Metadata } from './codec/metadata';
import { type Connection, ConnectionLostError, type ConnectionPool } from './connection';
import { gravest, TransientError } from './retry';
import { type Answer, credibleAnswers } from './topic-layout';

/** No one broker is relied on for longer than this. */
const GUIDE_TERM_MS = 10_000;
/** How many brokers a survey asks, and how many are tried at once for a guide. */
const SAMPLE_SIZE = 5;
/** Once a majority has answered a survey, the rest get this long. */
const STRAGGLER_MS = 200;

export interface Survey {
  /** What the brokers that are to be believed have said. There is at least one. */
  readonly answers: readonly Metadata[];
  /** Whether most of those that were asked have answered, so that a broker which is cut off cannot have been alone. */
  readonly hasMajority: boolean;
}

/** The brokers that are in service, and questions that any of them can answer. Each method makes a single attempt. */
export class Brokers {
  private readonly seeds: readonly Address[];
  private known: readonly Broker[] = [];
  /** The broker that is asked when one will do. */
  private guide: { readonly connection: Connection; readonly untilMs: number } | undefined;
  private samplesTaken = 0;

  constructor(
    seeds: readonly string[],
    private readonly pool: ConnectionPool,
  ) {
    this.seeds = parseAddresses(seeds);
  }

  get count(): number {
    return this.known.length;
  }

  /** False for one that the last survey found to be out of service. */
  mayInclude(address: Address): boolean {
    return this.count === 0 || this.known.some((broker) => formatAddress(broker) === formatAddress(address));
  }

  /** Connects to an address that the cluster gave out. */
  async connect(address: Address, pool = this.pool): Promise<Connection> {
    try {
      return await pool.connect(address);
    } catch (error) {
      if (!(error instanceof ConnectionLostError)) throw error;
      const message = `${error.problem} Check that it is up, and the brokers' advertised.listeners.`;
      throw this.count > 1 ? new TransientError(message) : unreachable(message);
    }
  }

  async askAny<Name extends Api>(api: Name, request: Requests[Name]): Promise<Responses[Name]> {
    try {
      return await (await this.chooseGuide()).send(api, request);
    } catch (error) {
      throw error instanceof ConnectionLostError && this.count <= 1 ? unreachable(error.message) : error;
    }
  }

  /** Asks several brokers about a topic, and learns from their answers which brokers are in service. */
  async survey(topic: string): Promise<Survey> {
    if (this.count <= 1) {
      const metadata = await this.askGuide(topic);
      this.known = metadata.brokers;
      if (this.count === 1) return { answers: [metadata], hasMajority: true };
    }
    const asked = this.sample();
    const { answers, errors } = await gather(asked.map((broker) => this.askAbout(topic, broker)));
    if (answers.length === 0) {
      // All may have moved. The next survey starts from the addresses in the settings.
      this.known = asked.slice(0, 1);
      throw gravest(errors);
    }
    const credible = credibleAnswers(answers);
    const inService = credible.flatMap(({ metadata }) => metadata.brokers);
    this.known = [...new Map(inService.map((broker) => [broker.nodeId, broker])).values()];
    this.appoint(credible[0].connection);
    return { answers: credible.map(({ metadata }) => metadata), hasMajority: 2 * answers.length > asked.length };
  }

  async askGuide(topic: string): Promise<Metadata> {
    const metadata = await this.askAny('Metadata', { topic });
    if (metadata.brokers.length > 0) return metadata;
    this.guide = undefined;
    throw stillStarting();
  }

  private async askAbout(topic: string, broker: Broker): Promise<Answer & { connection: Connection }> {
    const connection = await this.connect(broker);
    const metadata = await connection.send('Metadata', { topic });
    if (metadata.brokers.length === 0) throw stillStarting();
    return { nodeId: broker.nodeId, metadata, connection };
  }

  private async chooseGuide(): Promise<Connection> {
    const { guide, seeds } = this;
    if (guide && !guide.connection.lifetime.reason && performance.now() < guide.untilMs) return guide.connection;

    // All at once, so that a dead broker early in the list costs no timeout.
    const connectAny = (addresses: readonly Address[]): Promise<Connection> =>
      Promise.any(addresses.map((address) => this.pool.connect(address)));
    try {
      // The settings may name a broker that is out of service, so they come last once others are known.
      const connection = await (this.count > 1
        ? connectAny(this.sample()).catch(() => connectAny(seeds))
        : connectAny(this.inTurn([...this.known, ...seeds])));
      this.appoint(connection);
      return connection;
    } catch (failure) {
      const error = gravest((failure as AggregateError).errors);
      throw error instanceof ConnectionLostError ? unreachable(error.message) : error;
    }
  }

  private appoint(connection: Connection): void {
    this.guide = { connection, untilMs: performance.now() + GUIDE_TERM_MS };
  }

  private sample(): Broker[] {
    return this.inTurn(this.known).slice(0, SAMPLE_SIZE);
  }

  /** The same items, with another one first each time. */
  private inTurn<Item>(items: readonly Item[]): Item[] {
    const first = this.samplesTaken++ % items.length;
    return [...items.slice(first), ...items.slice(0, first)];
  }
}

/** Resolves when all have settled, or a moment after a majority has answered. Answers are in order of arrival. */
function gather<Result>(questions: readonly Promise<Result>[]): Promise<{ answers: Result[]; errors: unknown[] }> {
  return new Promise((resolve) => {
    const answers: Result[] = [];
    const errors: unknown[] = [];
    let timer: NodeJS.Timeout | undefined;
    const finish = (): void => {
      clearTimeout(timer);
      resolve({ answers: [...answers], errors });
    };
    for (const question of questions) {
      void question
        .then(
          (answer) => answers.push(answer),
          (error: unknown) => errors.push(error),
        )
        .then(() => {
          if (answers.length + errors.length === questions.length) finish();
          else if (2 * answers.length > questions.length) timer ??= setTimeout(finish, STRAGGLER_MS);
        });
    }
  });
}

/** Under ZooKeeper, a broker answers before it has heard from the controller, and then knows no broker and no topic. */
function stillStarting(): Error {
  return new TransientError('Kafka is still starting, and does not know its own brokers yet.');
}

function unreachable(message: string): Error {
  return new TransientError(message, 'unreachable');
}
