import type { IncomingMessage } from 'node:http';
import { BlockList } from 'node:net';
import { type Logger, UsageError } from '@windrow/runtime';
import { MAX_PROXY_HOPS } from '../limits';
import type { Raw } from '../raw-json';
import { parseAddress } from './addresses';
import type { CountryDatabase } from './country-database';

/** Tells which country a request comes from, looking past the proxies that are trusted. */
export class Callers {
  private readonly proxies = new BlockList();
  private hasWarned = false;

  constructor(
    private readonly countries: CountryDatabase,
    trustedProxies: readonly string[],
    private readonly logger: Logger,
  ) {
    for (const network of trustedProxies) {
      const [, start = '', bits = ''] = /^([^/]+)(?:\/(\d+))?$/.exec(network) ?? [];
      const address = parseAddress(start);
      const allBits = address?.family === 'ipv4' ? 32 : 128;
      if (address === undefined || Number(bits) > allBits) {
        throw new UsageError(`--trust-proxy takes addresses and networks, such as 10.0.0.0/8,::1, and not ${network}.`);
      }
      this.proxies.addSubnet(address.text, bits === '' ? allBits : Number(bits), address.family);
    }
  }

  countryOf({ socket, headers }: IncomingMessage): Raw | undefined {
    const forwarded = headers['x-forwarded-for'];
    const hops = forwarded ? String(forwarded).split(',').slice(-MAX_PROXY_HOPS) : [];
    let caller = socket.remoteAddress ?? '';
    if (hops.length > 0 && !this.isProxy(caller)) this.warnOfProxy();
    // Each proxy appends the address that called it. All before the last untrusted one is that caller's own claim.
    while (hops.length > 0 && this.isProxy(caller)) caller = hops.pop() as string;
    return this.countries.countryAt(caller);
  }

  private isProxy(written: string): boolean {
    const address = parseAddress(written);
    return address !== undefined && this.proxies.check(address.text, address.family);
  }

  private warnOfProxy(): void {
    if (this.hasWarned) return;
    this.hasWarned = true;
    this.logger.warn('X-Forwarded-For was ignored. If a proxy of yours sends it, name the proxy in --trust-proxy.');
  }
}
