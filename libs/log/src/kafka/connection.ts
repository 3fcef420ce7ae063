import { type Logger, OperatorError } from '@windrow/runtime';
import type { Lifetime } from '../lifetime';
import { type Address, formatAddress } from './address';
import { type Api, APIS, BROKER_TIMEOUT_MS, type Requests, type Responses } from './apis';
import { METADATA_WITH_TOPIC_IDS } from './codec/metadata';
import { isSaslRefusal, NOT_KAFKA, Wire } from './kafkajs';
import type { Credentials, Login } from './login';
import { TransientError } from './retry';
import type { KafkaSettings } from './settings';
import { openSocket, reasonOf, tlsRefusal } from './socket';

/** For the socket and TLS, and then again for the first answer. */
const CONNECT_TIMEOUT_MS = 5_000;
const REQUEST_TIMEOUT_MS = BROKER_TIMEOUT_MS + 5_000;
/** The share of a login's session after which its connection is replaced. The rest is for requests on their way. */
const USABLE_SESSION = 0.8;
/** However short a session is, the requests that waited for it get to use it. */
const MIN_USE_MS = 250;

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
  /** Absent without SASL. */
  readonly login?: Login;
  readonly logger: Logger;
  /** Hears that a quota has made the broker hold back a connection's next request. */
  onThrottle(api: Api, durationMs: number): void;
}

/**
 * One socket to one broker. Any fault ends it for good, and rejects every request on it: the broker answers in
 * order, so nothing behind a request that timed out would be answered either.
 *
 * Before its login runs out it retires: it finishes the requests that it has, and passes later ones to its successor.
 * To log in again on the same socket would have to wait behind a long poll, and brokers refuse it if the principal has
 * changed, as that of an assumed AWS role may.
 */
export class Connection {
  readonly lifetime: Lifetime;
  private readonly wire: Promise<Wire>;
  private stage: keyof typeof ADVICE = 'dialling';
  private offered: Responses['ApiVersions']['apiVersions'] = [];
  private retiresAtMs = Infinity;
  private unanswered = 0;

  constructor(
    private readonly address: Address,
    private readonly options: ConnectionOptions,
    private readonly pool: ConnectionPool,
  ) {
    this.lifetime = pool.lifetime.child();
    this.wire = this.guard(this.open());
  }

  get isRetired(): boolean {
    return performance.now() >= this.retiresAtMs;
  }

  closeIfDone(): void {
    if (this.unanswered === 0 && this.isRetired) this.lifetime.end(this.lost('its login ran out'));
  }

  async opened(): Promise<this> {
    await this.wire;
    return this;
  }

  /** `waitMs` is how long the broker may hold the request on purpose. */
  async send<Name extends Api>(api: Name, request: Requests[Name], waitMs = 0): Promise<Responses[Name]> {
    const wire = await this.wire;
    if (this.isRetired) return (await this.pool.connect(this.address)).send(api, request, waitMs);
    this.lifetime.throwIfEnded();
    const answer = wire.send(api, this.versionOf(api), request);
    this.unanswered++;
    const response = await this.guard(answer, REQUEST_TIMEOUT_MS + waitMs, wire);
    this.unanswered--;
    this.closeIfDone();
    this.stage = 'serving';
    const throttleMs = wire.throttledUntilMs - Date.now();
    if (throttleMs > 0) this.options.onThrottle(api, throttleMs);
    return response;
  }

  private async open(): Promise<Wire> {
    this.lifetime.throwIfEnded();
    const { settings, login, logger } = this.options;
    const credentials = login && (await this.lifetime.race(login.credentials()));
    const { socket, ready } = openSocket(this.address, settings.tls, (chunk) => wire.receive(chunk));
    const wire = new Wire(socket, this.address, logger);
    this.lifetime.onEnd(() => socket.destroy());
    socket.on('error', (error) => this.lifetime.end(tlsRefusal(error, this.address) ?? this.lost(reasonOf(error))));
    socket.on('close', () => this.lifetime.end(this.lost('connection closed')));
    socket.once('connect', () => (this.stage = 'greeting'));
    await this.guard(ready, CONNECT_TIMEOUT_MS);

    await wire.start();
    const versions = await this.guard(wire.send('ApiVersions', APIS.ApiVersions.version, {}), CONNECT_TIMEOUT_MS);
    this.stage = login ? 'serving' : 'greeted';
    if (login && credentials) await this.guard(this.logIn(wire, versions, login, credentials), REQUEST_TIMEOUT_MS);
    this.offered = versions.apiVersions;
    // Every command needs these. The others are checked when they are used, so a producer needs no transactions.
    for (const api of ['Produce', 'Metadata'] as const) this.versionOf(api);
    return wire;
  }

  private async logIn(
    wire: Wire,
    versions: Responses['ApiVersions'],
    login: Login,
    credentials: Credentials,
  ): Promise<void> {
    const startMs = performance.now();
    const sessionMs = await wire.authenticate(versions, credentials).catch((error: unknown) => {
      throw isSaslRefusal(error) ? login.refused(credentials, `Kafka at ${formatAddress(this.address)}`) : error;
    });
    this.retiresAtMs = Math.max(startMs + USABLE_SESSION * sessionMs, performance.now() + MIN_USE_MS);
  }

  private versionOf(api: Api): number {
    const { key, version } = APIS[api];
    const range = this.offered.find(({ apiKey }) => apiKey === key);
    for (const choice of api === 'Metadata' ? [METADATA_WITH_TOPIC_IDS, version] : [version]) {
      if (range && range.minVersion <= choice && choice <= range.maxVersion) return choice;
    }
    throw new OperatorError(
      `Kafka at ${formatAddress(this.address)} does not offer version ${version} of the ${api} request. ` +
        'Use a broker that is compatible with Apache Kafka 2.4 to 4.',
    );
  }

  /**
   * Ends the connection if `work` fails or is late, and rejects with whatever ended it first. The time for which a quota
   * holds back `wire` does not count, or a throttled client would hang up and send the same bytes again.
   */
  private async guard<Result>(work: Promise<Result>, timeoutMs = 0, wire?: Wire): Promise<Result> {
    const expire = (): void => {
      const leftMs = (wire?.throttledUntilMs ?? 0) + timeoutMs - Date.now();
      if (leftMs > 0) timer = setTimeout(expire, leftMs);
      else this.lifetime.end(this.lost('timed out', ADVICE.silent));
    };
    let timer = timeoutMs > 0 ? setTimeout(expire, timeoutMs) : undefined;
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
    if (error.name.startsWith('KafkaJS')) return this.lost('connection closed');
    // Past the greeting the other side is known to be Kafka, so an answer that cannot be decoded is a bug here.
    return this.stage === 'greeting' ? this.lost(NOT_KAFKA) : error;
  }

  private lost(reason: string, advice = ADVICE[this.stage]): Error {
    return new ConnectionLostError(`Cannot reach Kafka at ${formatAddress(this.address)} (${reason}).`, advice);
  }
}

/** At most one connection in service to each broker, opened on demand. All end with `lifetime`. */
export class ConnectionPool {
  private readonly connections = new Map<string, Connection>();

  constructor(
    private readonly options: ConnectionOptions,
    readonly lifetime: Lifetime,
  ) {}

  connect(address: Address): Promise<Connection> {
    const key = formatAddress(address);
    const current = this.connections.get(key);
    if (current && !current.isRetired) return current.opened();
    current?.closeIfDone();
    const connection = new Connection(address, this.options, this);
    this.connections.set(key, connection);
    connection.lifetime.onEnd(() => {
      if (this.connections.get(key) === connection) this.connections.delete(key);
    });
    return connection.opened();
  }
}
