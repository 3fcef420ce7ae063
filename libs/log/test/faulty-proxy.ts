import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';
import { type Api, APIS } from '../src/kafka/apis';

/** What to do with one answer: change its bytes in place, return other bytes, or return `lose` to cut the connection. */
type Fault = (answer: Buffer) => unknown;

/** Stands before a single broker, names itself in that broker's place, and spoils chosen answers. */
export class FaultyProxy {
  /** The name of each request that has passed. */
  readonly requests: Api[] = [];
  /** The bytes of the last request of each name. */
  readonly lastRequests = new Map<Api, Buffer>();
  private readonly faults = new Map<Api, Fault>();
  private readonly server = createServer((client) => this.relay(client));
  private readonly broker: URL;

  constructor(broker: string) {
    this.broker = new URL(`kafka://${broker}`);
  }

  /** Resolves with the address to connect to. */
  async listen() {
    await once(this.server.listen(0, '127.0.0.1'), 'listening');
    return `127.0.0.1:${this.port}`;
  }

  /** Resolves once every client has hung up. */
  async close() {
    await once(this.server.close(), 'close');
  }

  /** The broker has done the work; only its answer is touched. */
  spoilNext(api: Api, fault: Fault) {
    this.faults.set(api, fault);
  }

  private get port() {
    return (this.server.address() as AddressInfo).port;
  }

  private relay(client: Socket) {
    const broker = connect(Number(this.broker.port), this.broker.hostname);
    const hangUp = () => [client, broker].forEach((socket) => socket.destroy());
    for (const socket of [client, broker]) socket.setNoDelay().on('error', hangUp).on('close', hangUp);

    const awaited: Api[] = [];
    onFrame(client, (request) => {
      const api = (Object.keys(APIS) as Api[]).find((name) => APIS[name].key === request.readInt16BE(4));
      awaited.push(api);
      this.requests.push(api);
      this.lastRequests.set(api, request);
      broker.write(request);
    });
    onFrame(broker, (answer) => {
      const api = awaited.shift();
      const fault = this.faults.get(api);
      this.faults.delete(api);
      if (api === 'Metadata' || api === 'FindCoordinator') this.readdress(answer);
      const spoilt = fault?.(answer);
      if (spoilt === 'lose') hangUp();
      else client.write(Buffer.isBuffer(spoilt) ? spoilt : answer);
    });
  }

  /** In both answers a host is followed by its port, as an int32. */
  private readdress(answer: Buffer) {
    const at = answer.indexOf(this.broker.hostname);
    if (at >= 0) answer.writeInt32BE(this.port, at + this.broker.hostname.length);
  }
}

function onFrame(socket: Socket, handle: (frame: Buffer) => void) {
  let buffered = Buffer.alloc(0);
  socket.on('data', (chunk) => {
    buffered = Buffer.concat([buffered, chunk]);
    while (buffered.length >= 4 && buffered.length >= 4 + buffered.readInt32BE()) {
      const frame = buffered.subarray(0, 4 + buffered.readInt32BE());
      buffered = buffered.subarray(frame.length);
      handle(frame);
    }
  });
}
