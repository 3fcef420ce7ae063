import type * as Net from 'node:net';
import type * as Stream from 'node:stream';
import type { MessagePort } from 'node:worker_threads';

export interface Endpoint {
  readonly host: string;
  readonly port: number;
}

/**
 * `reset` ends every connection with a TCP reset, and each new one too. In a `black hole` they stay open and new ones
 * are accepted, but nothing passes, not even a close. What was sent arrives after the heal, as TCP would send it again.
 */
export type Cut = 'reset' | 'black hole';

export interface LinkState {
  readonly cut?: Cut;
  /** How long a new connection waits before anything passes. */
  readonly connectDelayMs?: number;
}

export type Order = { readonly link: number } & (
  | { readonly kind: 'open'; readonly entrance: Endpoint; readonly target: Endpoint }
  | { readonly kind: 'set'; readonly state: LinkState }
);

export interface Reply {
  readonly id: number;
  /** The port of the link's entrance. */
  readonly port?: number;
  readonly error?: string;
}

/** The whole program of the proxies' thread. It gets there as source text, so it may use nothing from outside itself. */
export function relay(net: typeof Net, { Transform }: typeof Stream, parent: MessagePort): void {
  interface Proxy {
    state: LinkState;
    readonly sockets: Set<Net.Socket>;
    /** What a black hole holds back: at most a chunk and a close for each socket, since the sender is not read on. */
    readonly held: (() => void)[];
  }
  const proxies = new Map<number, Proxy>();

  function pass(proxy: Proxy, act: () => void): void {
    if (proxy.state.cut === 'black hole') proxy.held.push(act);
    else act();
  }

  function reset(socket: Net.Socket): void {
    // Node refuses to reset a socket that is being shut down, and would put off the reset of one that is connecting.
    if (socket.destroyed || socket.connecting || socket.writableEnded) socket.destroy();
    else socket.resetAndDestroy();
  }

  function track(proxy: Proxy, socket: Net.Socket): Net.Socket {
    proxy.sockets.add(socket);
    return socket.on('error', () => undefined).on('close', () => proxy.sockets.delete(socket));
  }

  function forward(proxy: Proxy, from: Net.Socket, to: Net.Socket): void {
    const gate = new Transform({
      transform: (chunk, _, done) => pass(proxy, () => done(null, chunk)),
      flush: (done) => pass(proxy, done),
    });
    from.on('error', () => pass(proxy, () => reset(to)));
    from.pipe(gate).pipe(to);
  }

  function accept(proxy: Proxy, client: Net.Socket, target: Endpoint): void {
    track(proxy, client);
    if (proxy.state.cut === 'reset') return reset(client);
    function join(): void {
      if (client.destroyed) return;
      const server = track(proxy, net.connect({ ...target, noDelay: true, allowHalfOpen: true }));
      forward(proxy, client, server);
      forward(proxy, server, client);
    }
    setTimeout(() => pass(proxy, join), proxy.state.connectDelayMs ?? 0);
  }

  parent.on('message', ({ id, order }: { id: number; order: Order }) => {
    const reply = (fields: Omit<Reply, 'id'>): void => parent.postMessage({ id, ...fields });
    const proxy: Proxy = proxies.get(order.link) ?? { state: {}, sockets: new Set(), held: [] };
    proxies.set(order.link, proxy);
    if (order.kind === 'open') {
      const server = net.createServer({ noDelay: true, allowHalfOpen: true }, (client) =>
        accept(proxy, client, order.target),
      );
      server.on('error', ({ message }) => reply({ error: message }));
      server.listen(order.entrance, () => reply({ port: (server.address() as Net.AddressInfo).port }));
    } else {
      proxy.state = order.state;
      if (order.state.cut === 'reset') proxy.sockets.forEach(reset);
      for (const act of proxy.held.splice(0)) pass(proxy, act);
      reply({});
    }
  });
}
