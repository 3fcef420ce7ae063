// One request to one chosen broker, on a plaintext listener. kafkajs picks the broker itself and lacks the calls for
// quotas, and each of Kafka's own tools would cost the start of a JVM.
import { connect } from 'node:net';
import { UnavailableError } from '@windrow/runtime';

const TIMEOUT_MS = 30_000;
const CLIENT_ID = 'windrow-infra';

/** Only versions from before the flexible encoding of KIP-482. */
export interface Api {
  readonly key: number;
  readonly version: number;
}

function fixed(size: number, write: (bytes: Buffer) => unknown): Buffer {
  const bytes = Buffer.alloc(size);
  write(bytes);
  return bytes;
}

export const int8 = (value: number): Buffer => fixed(1, (bytes) => bytes.writeInt8(value));
export const int32 = (value: number): Buffer => fixed(4, (bytes) => bytes.writeInt32BE(value));
export const float64 = (value: number): Buffer => fixed(8, (bytes) => bytes.writeDoubleBE(value));
const int16 = (value: number): Buffer => fixed(2, (bytes) => bytes.writeInt16BE(value));
export const string = (text: string): Buffer => Buffer.concat([int16(Buffer.byteLength(text)), Buffer.from(text)]);
/** Each item is given as its fields. */
export const array = (items: readonly Buffer[][]): Buffer => Buffer.concat([int32(items.length), ...items.flat()]);

/** The fields of an answer, to be taken in their order. */
export class Answer {
  constructor(private rest: Buffer) {}

  skip(size: number): Buffer {
    const taken = this.rest.subarray(0, size);
    this.rest = this.rest.subarray(size);
    return taken;
  }

  int16(): number {
    return this.skip(2).readInt16BE();
  }

  int32(): number {
    return this.skip(4).readInt32BE();
  }

  float64(): number {
    return this.skip(8).readDoubleBE();
  }

  /** Null is read as empty, here and in `array`. */
  string(): string {
    return this.skip(Math.max(0, this.int16())).toString();
  }

  array<Item>(readItem: () => Item): Item[] {
    return Array.from({ length: Math.max(0, this.int32()) }, readItem);
  }
}

/** `broker` is `host:port`. Rejects with an `UnavailableError` if no answer comes. */
export async function askBroker(broker: string, api: Api, fields: readonly Buffer[]): Promise<Answer> {
  const request = Buffer.concat([int16(api.key), int16(api.version), int32(0), string(CLIENT_ID), ...fields]);
  const { hostname, port } = new URL(`kafka://${broker}`);
  const socket = connect({ host: hostname, port: Number(port), timeout: TIMEOUT_MS });
  socket.on('timeout', () => socket.destroy()).write(Buffer.concat([int32(request.length), request]));
  let received = Buffer.alloc(0);
  let cause: unknown;
  try {
    for await (const chunk of socket) {
      received = Buffer.concat([received, chunk as Buffer]);
      // The size and the correlation id come first.
      if (received.length >= 4 && received.length >= 4 + received.readInt32BE())
        return new Answer(received.subarray(8));
    }
  } catch (error) {
    cause = error;
  }
  throw new UnavailableError(`Kafka at ${broker} did not answer.`, { cause });
}
