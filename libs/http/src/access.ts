import { createHash, timingSafeEqual } from 'node:crypto';
import type { IncomingHttpHeaders } from 'node:http';
import { isIPv4 } from 'node:net';
import { UsageError } from '@windrow/runtime';
import { Problem } from './problems';

export interface Caller {
  /** The only accounts whose data the caller may see. Absent when it may see everything. */
  readonly accounts?: readonly string[];
}

export interface ApiKey extends Caller {
  readonly secret: string;
}

export interface AccessRules {
  readonly keys?: readonly ApiKey[];
  /** Without keys a server is for this machine alone, unless this is set. */
  readonly allowAnonymous?: boolean;
}

/**
 * Who may call a route. One that admits `any key` must itself keep to the caller's accounts. A `write key` may be
 * anywhere in a request, so the route must find it, and pass it to `expectKey`.
 */
export type Audience = 'anyone' | 'any key' | 'unlimited key' | 'write key';

/** Reads entries such as `key` and `key:account:account`. An error never shows a key. */
export function parseApiKeys(entries: readonly string[], setting: string): ApiKey[] {
  const secrets = new Set<string>();
  return entries.map((entry, index) => {
    const fault = (what: string): UsageError => new UsageError(`Key ${index + 1} of ${setting} ${what}.`);
    const [secret, ...accounts] = entry.split(':').map((part) => part.trim());
    if (!/^[!-~]+$/.test(secret)) throw fault('must be printable ASCII, with no spaces');
    if (secrets.has(secret)) throw fault('is listed twice. Give it all its accounts at once, as key:account:account');
    if (accounts.includes('')) throw fault('has an empty account. Write key, or key:account:account');
    secrets.add(secret);
    try {
      return accounts.length === 0 ? { secret } : { secret, accounts: accounts.map(decodeURIComponent) };
    } catch {
      throw fault('has a stray % in an account. Write %25 for %, %2C for a comma and %3A for a colon');
    }
  });
}

/** The answer is the same whether or not the account exists. */
export function expectAccount({ accounts }: Caller, account: string): void {
  if (accounts !== undefined && !accounts.includes(account)) {
    throw new Problem(403, `This key is not for the account ${JSON.stringify(account)}.`);
  }
}

/** Decides who is calling, and whether they may. */
export class Gate {
  private readonly keys: readonly { digest: Buffer; caller: Caller }[];
  private readonly localOnly: boolean;

  constructor({ keys = [], allowAnonymous = false }: AccessRules) {
    this.keys = keys.map(({ secret, accounts }) => ({ digest: digestOf(secret), caller: { accounts } }));
    this.localOnly = keys.length === 0 && !allowAnonymous;
  }

  expectSafeToListen(host: string, keysSetting: string): void {
    if (!this.localOnly || isLoopback(host)) return;
    throw new UsageError(
      `Listening on ${host || 'every address'} without keys would let in anyone who can reach it. ` +
        `Set ${keysSetting}, or pass --allow-anonymous.`,
    );
  }

  admit({ host = '', authorization = '' }: IncomingHttpHeaders, audience: Audience): Caller {
    // A web page can point a name of its own at this machine (DNS rebinding), but cannot hide that name.
    if (this.localOnly && !isLoopback(host.replace(/:\d+$/, '').replace(/^\[(.*)\]$/, '$1'))) {
      throw new Problem(
        403,
        'Without keys this service answers only as localhost. Give it keys, or --allow-anonymous.',
      );
    }
    if (audience === 'anyone' || audience === 'write key') return { accounts: [] };

    const secret = /^bearer +(\S+)$/i.exec(authorization)?.[1];
    const caller = this.expectKey(secret, 'as the header `Authorization: Bearer KEY`');
    if (audience === 'unlimited key' && caller.accounts !== undefined) {
      throw new Problem(403, 'This key is limited to some accounts, and this route tells of them all.');
    }
    return caller;
  }

  /** `how` tells a caller who sent no key where to put one. */
  expectKey(secret: string | undefined, how: string): Caller {
    if (this.keys.length === 0) return {};
    if (secret === undefined) throw new Problem(401, `Send a key, ${how}.`);
    // Digests are all one length, and all are compared, so the time taken says nothing of any key.
    const digest = digestOf(secret);
    const key = this.keys.filter((known) => timingSafeEqual(known.digest, digest)).at(0);
    if (key === undefined) throw new Problem(401, 'This key is not known.');
    return key.caller;
  }
}

function digestOf(secret: string): Buffer {
  return createHash('sha256').update(secret).digest();
}

function isLoopback(host: string): boolean {
  return host.toLowerCase() === 'localhost' || host === '::1' || (isIPv4(host) && host.startsWith('127.'));
}
