import { OperatorError } from '@windrow/runtime';

const DEFAULT_PORT = 9092;

export interface Address {
  readonly host: string;
  readonly port: number;
}

export function formatAddress({ host, port }: Address): string {
  return host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`;
}

export function parseAddresses(brokers: readonly string[]): Address[] {
  if (brokers.length === 0) throw new OperatorError('No Kafka broker is given. Set KAFKA_BROKERS to host:port.');
  return brokers.map((text, index) => {
    const match = /^(?:\[([\da-f:.]+)\]|([\w.-]+))(?::(\d+))?$/i.exec(text.trim());
    const port = Number(match?.[3] ?? DEFAULT_PORT);
    if (!match || port < 1 || port > 65_535) {
      // The entry is not repeated: a URL put here by mistake may hold a password.
      throw new OperatorError(`Entry ${index + 1} of KAFKA_BROKERS is not an address. Write it as host:port.`);
    }
    return { host: match[1] ?? match[2], port };
  });
}
