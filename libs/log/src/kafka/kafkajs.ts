// The only file that touches kafkajs. It reaches past the public API, which is why the version is pinned exactly.
//
// kafkajs frames requests, speaks SASL, and encodes and decodes the small messages. Its producer and its consumer
// are not used: the producer's retries can lose or repeat records, and the consumer lets aborted records through.

/* eslint-disable @typescript-eslint/ban-ts-comment -- These modules have no types; the interfaces below stand in. */
import type { Socket } from 'node:net';
import type { Logger } from '@windrow/runtime';
// @ts-expect-error
import UntypedConnection from 'kafkajs/src/network/connection.js';
// @ts-expect-error
import UntypedEncoder from 'kafkajs/src/protocol/encoder.js';
// @ts-expect-error
import untypedProtocol from 'kafkajs/src/protocol/requests/index.js';
import type { Address } from './address';
import { AnswerFrames } from './answer-frames';
import { type Api, APIS, BROKER_TIMEOUT_MS, type Requests, type Responses } from './apis';
import { decodeEpochEnd, encodeEpochEndRequest } from './codec/epoch-end';
import { decodeFetchResponse } from './codec/fetch-response';
import { decodeLogDirs, encodeLogDirsRequest } from './codec/log-dirs';
import { decodeMetadata, encodeMetadataRequest } from './codec/metadata';
import type { Credentials } from './login';

interface Exchange {
  request: { encode(): Promise<Encoder> };
  response: { decode(bytes: Buffer): unknown; parse(decoded: unknown): unknown };
}

interface Encoder {
  writeInt16(value: number): this;
  writeInt32(value: number): this;
  writeString(value: string | null): this;
  writeBytes(value: Buffer): this;
  readonly buffer: Buffer;
}

interface KafkajsConnection {
  connect(): Promise<unknown>;
  setVersions(versions: Record<number, { maxVersion: number }>): void;
  setSupportAuthenticationProtocol(supported: boolean): void;
  sasl: object | null;
  sessionLifetime: { toNumber(): number };
  authenticate(): Promise<void>;
  send(exchange: Exchange): Promise<unknown>;
  chunks: Buffer[];
  processData(chunk: Buffer): void;
  nextCorrelationId(): number;
  requestQueue: {
    pending: unknown[];
    throttledUntil: number;
    push(request: object): void;
    maybeThrottle(durationMs?: number): void;
    scheduleCheckPendingRequests(): void;
    destroy(): void;
  };
}

type Definition = { protocol(choice: { version: number }): (fields: unknown) => Exchange };

const KafkajsConnection: new (options: object) => KafkajsConnection = UntypedConnection;
const Encoder: new () => Encoder = UntypedEncoder;
const DEFINITIONS: Record<Api, Definition> = {
  ...untypedProtocol.requests,
  FindCoordinator: untypedProtocol.requests.GroupCoordinator,
};

const CLIENT_ID = 'windrow';
const ALL_REPLICAS_IN_SYNC = -1;

export const NOT_KAFKA = "the answer is not in Kafka's protocol";

/** Requests and answers over a connected socket. The caller owns the socket, and all timeouts. */
export class Wire {
  private readonly connection: KafkajsConnection;
  private readonly frames = new AnswerFrames();

  constructor(
    private readonly socket: Socket,
    address: Address,
    logger: Logger,
  ) {
    const connection = new KafkajsConnection({
      ...address,
      clientId: CLIENT_ID,
      logger: quietLogger(logger),
      enforceRequestTimeout: false,
      connectionTimeout: BROKER_TIMEOUT_MS,
      socketFactory: ({ onConnect }: { onConnect: () => void }) => {
        queueMicrotask(onConnect);
        return socket;
      },
    });
    this.connection = connection;

    // Left alone, the queue sets a 1 ms timer again and again for as long as it lives, with or without work.
    const queue = connection.requestQueue;
    const schedule = queue.scheduleCheckPendingRequests.bind(queue);
    queue.scheduleCheckPendingRequests = () => {
      if (queue.pending.length > 0 && !socket.destroyed) schedule();
    };
    socket.once('close', () => queue.destroy());
  }

  receive(chunk: Buffer): void {
    try {
      for (const frame of this.frames.take(chunk)) {
        // It would join the frame to the empty rest of the one before, and so copy it.
        this.connection.chunks = [];
        this.connection.processData(frame);
      }
    } catch {
      // Thrown from a socket's callback, this would end the process.
      this.socket.destroy(new Error(NOT_KAFKA));
    }
  }

  async start(): Promise<void> {
    await this.connection.connect();
  }

  /** Returns for how many milliseconds the broker will take requests on this login. */
  async authenticate({ apiVersions }: Responses['ApiVersions'], credentials: Credentials): Promise<number> {
    const { connection } = this;
    connection.setVersions(Object.fromEntries(apiVersions.map((range) => [range.apiKey, range])));
    connection.setSupportAuthenticationProtocol(true);
    connection.sasl = 'token' in credentials ? bearerMechanism(credentials) : { ...credentials };
    await connection.authenticate();
    // Or kafkajs would log in again by itself, before every request of the session's last ten seconds.
    connection.sasl = null;
    return connection.sessionLifetime.toNumber() || Infinity;
  }

  /** Until when, by `Date.now`, the broker has asked for no further request. They are held back for that long. */
  get throttledUntilMs(): number {
    return this.connection.requestQueue.throttledUntil;
  }

  /** Error codes are left in the answer. kafkajs would throw at the first, and lose the other partitions' outcomes. */
  async send<Name extends Api>(api: Name, version: number, fields: Requests[Name]): Promise<Responses[Name]> {
    this.frames.reusesMemory = api === 'Fetch' && (fields as Requests['Fetch']).reuseMemory === true;
    return (await this.exchange(api, version, fields)) as Responses[Name];
  }

  private exchange(api: Api, version: number, fields: unknown): Promise<unknown> {
    if (api === 'Metadata') {
      const body = encodeMetadataRequest(version, (fields as Requests['Metadata']).topic);
      return this.sendEncoded(api, version, [body], (bytes) => decodeMetadata(version, bytes));
    }
    if (api === 'OffsetForLeaderEpoch') {
      const body = encodeEpochEndRequest(fields as Requests['OffsetForLeaderEpoch']);
      return this.sendEncoded(api, version, [body], decodeEpochEnd);
    }
    if (api === 'DescribeLogDirs') {
      return this.sendEncoded(api, version, [encodeLogDirsRequest(fields as Requests[typeof api])], decodeLogDirs);
    }
    const { request, response } = DEFINITIONS[api].protocol({ version })(fields);
    const decode = api === 'Fetch' ? decodeFetchResponse : response.decode;
    if (api === 'Produce') return this.sendEncoded(api, version, encodeProduce(fields as Requests['Produce']), decode);
    return this.connection.send({ request, response: { decode, parse: (decoded) => decoded } });
  }

  /**
   * What `connection.send` does, but for copying each piece three times into buffers that double as they grow.
   * The header is: size (int32), api key (int16), version (int16), correlation id (int32), client id (string).
   */
  private async sendEncoded(
    api: Api,
    version: number,
    body: readonly Buffer[],
    decode: Exchange['response']['decode'],
  ): Promise<unknown> {
    const { connection, socket } = this;
    const correlationId = connection.nextCorrelationId();
    const header = new Encoder().writeInt32(0).writeInt16(APIS[api].key).writeInt16(version).writeInt32(correlationId);
    const pieces = [header.writeString(CLIENT_ID).buffer, ...body];
    pieces[0].writeInt32BE(pieces.reduce((bytes, piece) => bytes + piece.length, -4));
    const { payload } = await new Promise<{ payload: Buffer }>((resolve, reject) =>
      connection.requestQueue.push({
        entry: { apiName: api, correlationId, resolve, reject },
        expectResponse: true,
        sendRequest() {
          socket.cork();
          for (const piece of pieces) socket.write(piece);
          socket.uncork();
        },
      }),
    );
    const answer = (await decode(payload)) as { clientSideThrottleTime?: number };
    connection.requestQueue.maybeThrottle(answer.clientSideThrottleTime);
    return answer;
  }
}

/**
 * OAUTHBEARER, as RFC 7628 has it. A broker refuses a token by answering with a challenge in place of nothing, and
 * kafkajs's own mechanism takes that for success.
 */
function bearerMechanism({ token, extensions = {} }: Extract<Credentials, { token: string }>): object {
  const pairs = [`auth=Bearer ${token}`, ...Object.entries(extensions).map((pair) => pair.join('='))];
  const message = Buffer.from(['n,,', ...pairs, '', ''].join('\x01'));
  const exchange = {
    request: { encode: () => new Encoder().writeBytes(message).buffer },
    response: { decode: (sized: Buffer) => sized.readInt32BE() > 0, parse: (isChallenge: boolean) => isChallenge },
  };
  return {
    mechanism: 'oauthbearer',
    authenticationProvider: ({ saslAuthenticate }: { saslAuthenticate: (exchange: object) => Promise<boolean> }) => ({
      async authenticate() {
        if (await saslAuthenticate(exchange)) throw Object.assign(new Error(), { type: 'SASL_AUTHENTICATION_FAILED' });
      },
    }),
  };
}

/** Whether the broker turned down the credentials or the mechanism. kafkajs reports a lost socket in the same way. */
export function isSaslRefusal(error: unknown): boolean {
  const { name, type = '', message } = error as Error & { type?: string };
  if (['SASL_AUTHENTICATION_FAILED', 'UNSUPPORTED_SASL_MECHANISM', 'ILLEGAL_SASL_STATE'].includes(type)) return true;
  return name === 'KafkaJSSASLAuthenticationError' && !/Closed connection|Connection error|Not connected/.test(message);
}

/**
 * transactional id (nullable string), acks (int16), timeout ms (int32),
 * [topic (string), [partition (int32), one record batch (int32 length, bytes)]]
 */
function encodeProduce({ transactionalId, topics }: Requests['Produce']): Buffer[] {
  const head = new Encoder().writeString(transactionalId).writeInt16(ALL_REPLICAS_IN_SYNC);
  const pieces = [head.writeInt32(BROKER_TIMEOUT_MS).writeInt32(topics.length).buffer];
  for (const { topic, partitions } of topics) {
    pieces.push(new Encoder().writeString(topic).writeInt32(partitions.length).buffer);
    for (const { partition, batch } of partitions) {
      pieces.push(new Encoder().writeInt32(partition).writeInt32(batch.length).buffer, batch);
    }
  }
  return pieces;
}

/** Passes on messages only. The fields beside them, and the trace of each request, can hold parts of a SASL exchange. */
function quietLogger(logger: Logger): object {
  const pass = (message: string): void => logger.debug(`kafkajs: ${message}`);
  const quiet: object = { namespace: () => quiet, debug: () => undefined, info: pass, warn: pass, error: pass };
  return quiet;
}
