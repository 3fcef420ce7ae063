import { Worker } from 'node:worker_threads';
import { OperatorError } from '@windrow/runtime';
import { LOOPBACK } from './free-port';
import { type Cut, type Endpoint, type Order, relay, type Reply } from './relay';

/** The connections that one party opens to another. Each call undoes the one before, and resolves once it is in force. */
export interface Link {
  /** Where to connect, as `host:port`. */
  readonly address: string;
  cut(how: Cut): Promise<void>;
  /** Holds each new connection for this long, so that of several servers another is the first to answer. */
  delayConnections(delayMs: number): Promise<void>;
  heal(): Promise<void>;
}

/** TCP proxies on loopback. They have a thread and a heap of their own, so their owner's work does not hold them up. */
export class Network {
  // Source text, because this code runs bundled or under jest, and in neither case is there a file to give to a thread.
  private readonly thread = new Worker(
    `(${relay.toString()})(require('node:net'), require('node:stream'), require('node:worker_threads').parentPort)`,
    { eval: true, execArgv: [] },
  );
  private readonly waiting = new Map<number, (reply: Reply) => void>();
  private orders = 0;
  private links = 0;

  constructor() {
    this.thread.on('message', (reply: Reply) => this.waiting.get(reply.id)?.(reply));
  }

  /** By default its entrance is a free port. */
  async link(target: Endpoint, entrance: Endpoint = { host: LOOPBACK, port: 0 }): Promise<Link> {
    const link = this.links++;
    const { port, error } = await this.send({ link, kind: 'open', entrance, target });
    if (error !== undefined) throw new OperatorError(`A proxy cannot listen on ${entrance.host}: ${error}.`);
    return {
      address: `${entrance.host}:${port}`,
      cut: async (cut) => void (await this.send({ link, kind: 'set', state: { cut } })),
      delayConnections: async (connectDelayMs) =>
        void (await this.send({ link, kind: 'set', state: { connectDelayMs } })),
      heal: async () => void (await this.send({ link, kind: 'set', state: {} })),
    };
  }

  /** Ends every link, with its connections. */
  async close(): Promise<void> {
    await this.thread.terminate();
  }

  private send(order: Order): Promise<Reply> {
    const id = this.orders++;
    this.thread.postMessage({ id, order });
    return new Promise<Reply>((resolve) => this.waiting.set(id, resolve)).finally(() => this.waiting.delete(id));
  }
}
