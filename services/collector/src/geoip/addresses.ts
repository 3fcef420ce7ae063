import { isIP, SocketAddress } from 'node:net';

/** An IPv6 address with a zone, brackets and a port is shorter than this. */
const MAX_ADDRESS_CHARACTERS = 100;
const WITH_PORT = /^\[(.+)\](?::\d+)?$|^([\d.]+):\d+$/;
const MAPPED_IPV4 = /^::ffff:(?=[\d.]+$)/;

export interface Address {
  readonly text: string;
  readonly family: 'ipv4' | 'ipv6';
}

/** Reads an address as sockets and proxies write it. One of IPv4 that is wrapped in IPv6 is unwrapped. */
export function parseAddress(written: string): Address | undefined {
  if (written.length > MAX_ADDRESS_CHARACTERS) return undefined;
  const [address] = written.trim().replace(WITH_PORT, '$1$2').split('%');
  const version = isIP(address);
  if (version !== 6) return version === 4 ? { text: address, family: 'ipv4' } : undefined;
  const text = new SocketAddress({ address, family: 'ipv6' }).address.replace(MAPPED_IPV4, '');
  return { text, family: text.includes(':') ? 'ipv6' : 'ipv4' };
}
