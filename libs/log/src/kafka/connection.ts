import { type Logger, OperatorError } from '@windrow/runtime';
import type { Lifetime } from '../lifetime';
import { type Address, formatAddress } from './address';
import { type Api, APIS, BROKER_TIMEOUT_MS, type Requests, type Responses } from './apis';
import { isSaslRefusal, NOT_KAFKA, Wire } from './kafkajs';
import { TransientError } from './retry';
import type { KafkaSettings } from './settings';
import { openSocket, reasonOf, tlsRefusal } from './socket';

/** For the socket and TLS, and then again for the first answer. */
const CONNECT_TIMEOUT_MS = 5_000;
const REQUEST_TIMEOUT_MS = BROKER_TIMEOUT_MS + 5_000;

/** What to check if the broker hangs up, by how far the conversation had come, or if it falls silent. */
const ADVICE = {
  dialling: 'Check KAFKA_BROKERS.',
  greeting: 'Check KAFKA_BROKERS, and whether that port uses TLS.',
  greeted: 'Check that it is up, and whether it needs SASL.',
  serving: 'Check that it is up.',
  silent: 'Check KAFKA_BROKERS, the network, and that the broker is not overloaded.',
};

export class ConnectionLostError extends TransientError {
  constructor(
    readonly problem: string,
    advice: string,
  ) {
    super(`${problem} ${advice}`);
  }
}

export interface ConnectionOptions {
  readonly settings: KafkaSettings;
  readonly logger: Logger;
}

/**
 * One socket to one broker. Any fault ends it for good, and rejects every request on it: the broker answers in
 * order, so nothing behind a request that timed out would be answered either.
 */
export class Connection {
  readonly lifetime: Lifetime;
  private readonly wire: Promise<Wire>;
  private stage: keyof typeof ADVICE = 'dialling';

  constructor(
    private readonly address: Address,
    private readonly options: ConnectionOptions,
    owner: Lifetime,
  ) {
    this.lifetime = owner.child();
    this.wire = this.guard(this.open());
  }

  async opened(): Promise<this> {
    await this.wire;
    return this;
  }

  /** `waitMs` is how long the broker may hold the request on purpose. */
  async send<Name extends Api>(api: Name, request: Requests[Name], waitMs = 0): Promise<Responses[Name]> {
    const wire = await this.wire;
    this.lifetime.throwIfEnded();
    const response = await this.guard(wire.send(api, request), REQUEST_TIMEOUT_MS + waitMs);
    this.stage = 'serving';
    return response;
  }

  private async open(): Promise<Wire> {
    this.lifetime.throwIfEnded();
    const { settings, logger } = this.options;
    const { socket, ready } = openSocket(this.address, settings.tls, (chunk) => wire.receive(chunk));
    const wire = new Wire(socket, this.address, settings.sasl, logger);
    this.lifetime.onEnd(() => socket.destroy());
    socket.on('error', (error) => this.lifetime.end(tlsRefusal(error, this.address) ?? this.lost(reasonOf(error))));
    socket.on('close', () => this.lifetime.end(this.lost('connection closed')));
    socket.once('connect', () => (this.stage = 'greeting'));
    await this.guard(ready, CONNECT_TIMEOUT_MS);

    await wire.start();
    const versions = await this.guard(wire.send('ApiVersions', {}), CONNECT_TIMEOUT_MS);
    this.stage = settings.sasl ? 'serving' : 'greeted';
    await this.guard(wire.authenticate(versions), REQUEST_TIMEOUT_MS);
    this.checkVersions(versions);
    return wire;
  }

  private checkVersions({ apiVersions }: Responses['ApiVersions']): void {
    for (const [api, { key, version }] of Object.entries(APIS)) {
      const range = apiVersions.find(({ apiKey }) => apiKey === key);
      if (range && range.minVersion <= version && version <= range.maxVersion) continue;
      throw new OperatorError(
        `Kafka at ${formatAddress(this.address)} does not offer version ${version} of the ${api} request. ` +
          'Use a broker that is compatible with Apache Kafka 2.4 to 4.',
      );
    }
  }

  /** Ends the connection if `work` fails or is late, and rejects with whatever ended it first. */
  private async guard<Result>(work: Promise<Result>, timeoutMs?: number): Promise<Result> {
    const timer = timeoutMs && setTimeout(() => this.lifetime.end(this.lost('timed out', ADVICE.silent)), timeoutMs);
    try {
      return await this.lifetime.race(work);
    } catch (error) {
      const reason = this.lifetime.reason ?? this.explain(error as Error);
      this.lifetime.end(reason);
      throw reason;
    } finally {
      clearTimeout(timer);
    }
  }

  private explain(error: Error): Error {
    if (error instanceof OperatorError) return error;
    if (isSaslRefusal(error)) {
      return new OperatorError(
        `Kafka at ${formatAddress(this.address)} refused the SASL ${this.options.settings.sasl?.mechanism} login. ` +
          'Check the user name, the password, and that this port offers that mechanism.',
      );
    }
    if (error.name.startsWith('KafkaJS')) return this.lost('connection closed');
    // Past the greeting the other side is known to be Kafka, so an answer that cannot be decoded is a bug here.
    return this.stage === 'greeting' ? this.lost(NOT_KAFKA) : error;
  }

  private lost(reason: string, advice = ADVICE[this.stage]): Error {
    return new ConnectionLostError(`Cannot reach Kafka at ${formatAddress(this.address)} (${reason}).`, advice);
  }
}

/** At most one connection to each broker, opened on demand. All end with `lifetime`. */
export class ConnectionPool {
  private readonly connections = new Map<string, Connection>();

  constructor(
    private readonly options: ConnectionOptions,
    readonly lifetime: Lifetime,
  ) {}

  connect(address: Address): Promise<Connection> {
    const key = formatAddress(address);
    let connection = this.connections.get(key);
    if (!connection) {
      connection = new Connection(address, this.options, this.lifetime);
      this.connections.set(key, connection);
      connection.lifetime.onEnd(() => this.connections.delete(key));
    }
    return connection.opened();
  }
}
