import { connect, isIP, type Socket } from 'node:net';
import { connect as connectTls } from 'node:tls';
import { OperatorError } from '@windrow/runtime';
import { type Address, formatAddress } from './address';
import type { KafkaSettings } from './settings';

const KEEP_ALIVE_MS = 60_000;

const REASONS: Readonly<Record<string, string | undefined>> = {
  EAI_AGAIN: 'name lookup failed',
  ECONNREFUSED: 'connection refused',
  ECONNRESET: 'connection closed',
  EHOSTUNREACH: 'no route to host',
  ENETUNREACH: 'no route to host',
  ENOTFOUND: 'no such host',
  EPIPE: 'connection closed',
  ETIMEDOUT: 'timed out',
  UND_ERR_SOCKET: 'connection closed',
};

/** Each read is handed over before the next is made, so one buffer serves all of a thread's sockets. */
const received = Buffer.allocUnsafeSlow(256 << 10);

/**
 * `ready` never settles if the socket fails first, so listen for its `error` and `close`. What it reads goes to
 * `onBytes` and not to `data` listeners, and is good only during that call.
 */
export function openSocket(
  { host, port }: Address,
  tls: KafkaSettings['tls'],
  onBytes: (chunk: Buffer) => void,
): { socket: Socket; ready: Promise<void> } {
  const callback = (length: number): boolean => (onBytes(received.subarray(0, length)), true);
  const target = { host, port, onread: { buffer: received, callback } };
  const socket = tls ? openTls(target, tls) : connect(target);
  // Requests are small and each is awaited, so Nagle's algorithm would only delay them.
  socket.setNoDelay(true).setKeepAlive(true, KEEP_ALIVE_MS);
  return { socket, ready: new Promise((resolve) => socket.once(tls ? 'secureConnect' : 'connect', resolve)) };
}

function openTls(target: Address, { ca, cert, key }: NonNullable<KafkaSettings['tls']>): Socket {
  try {
    return connectTls({ ...target, ca, cert, key, servername: isIP(target.host) ? undefined : target.host });
  } catch (cause) {
    throw new OperatorError(
      'The TLS certificate or key for Kafka cannot be used. Give a matching pair as PEM, with no passphrase.',
      { cause },
    );
  }
}

/** The codes with which Node turns down a server's certificate. */
export const UNTRUSTED_CERTIFICATE = /CERT|LEAF_SIGNATURE|INVALID_CA|INVALID_PURPOSE/;

/** The TLS faults that waiting will not mend. */
export function tlsRefusal({ code = '', message }: NodeJS.ErrnoException, address: Address): Error | undefined {
  const kafka = `Kafka at ${formatAddress(address)}`;
  // An alert that comes while writing has the code EPROTO, and its name only in the message.
  if (/alert (bad cert|certificate|unknown ca|handshake failure)/i.test(message)) {
    return new OperatorError(`${kafka} refused the TLS handshake. Give a client certificate and key that it trusts.`);
  }
  if (code === 'ERR_TLS_CERT_ALTNAME_INVALID') {
    return new OperatorError(`The certificate of ${kafka} is for another host. Connect by a name that it lists.`);
  }
  if (UNTRUSTED_CERTIFICATE.test(code)) {
    return new OperatorError(
      `The certificate of ${kafka} is not trusted (${code}). Give the CA that signed it, or renew it if it has expired.`,
    );
  }
  if (/wrong version number/i.test(message)) {
    return new OperatorError(`${kafka} does not speak TLS. Use its TLS port, or turn TLS off.`);
  }
  return undefined;
}

/** A few words on why a socket failed. */
export function reasonOf({ code, message }: NodeJS.ErrnoException): string {
  return code ? (REASONS[code] ?? code) : message;
}
