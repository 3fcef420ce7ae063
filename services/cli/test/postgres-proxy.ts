import { once } from 'node:events';
import { connect, createServer } from 'node:net';

/** The message that says so: its type, its length, and its text. */
const COMMIT = Buffer.from('Q\0\0\0\x0bcommit\0', 'latin1');

/** Stands before Postgres, and can drop a connection during COMMIT or let everything hang. */
export class PostgresProxy {
  /** What befalls each of the next COMMITs that follow a write of rows: `request` or `answer` is lost. */
  losses = [];
  private readonly sockets = new Set();
  private isHanging = false;
  private readonly server = createServer((client) => this.relay(client));

  constructor(private readonly url) {}

  /** Resolves with the URL to connect to. */
  async listen() {
    await once(this.server.listen(0, '127.0.0.1'), 'listening');
    return Object.assign(new URL(this.url), { host: `127.0.0.1:${this.server.address().port}` }).href;
  }

  /** Connections stay open and new ones are accepted, but nothing passes. */
  hang(isHanging) {
    this.isHanging = isHanging;
    for (const socket of this.sockets) socket[isHanging ? 'pause' : 'resume']();
  }

  close() {
    for (const socket of this.sockets) socket.destroy();
    this.server.close();
  }

  private relay(client) {
    const { hostname, port } = new URL(this.url);
    const server = connect(Number(port || 5432), hostname);
    const hangUp = () => [client, server].forEach((socket) => this.sockets.delete(socket.destroy()));
    let [hasRows, loss] = [false, undefined];
    client.on('data', (bytes) => {
      hasRows ||= bytes.includes('unnest');
      if (hasRows && bytes.includes(COMMIT)) [hasRows, loss] = [false, this.losses.shift()];
      if (loss === 'request') hangUp();
      else server.write(bytes);
    });
    server.on('data', (bytes) => (loss === 'answer' ? hangUp() : client.write(bytes)));
    for (const socket of [client, server]) {
      this.sockets.add(socket.setNoDelay().on('error', hangUp).on('close', hangUp));
      if (this.isHanging) socket.pause();
    }
  }
}
