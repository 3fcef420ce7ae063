// The driver's own parser knows one host, and reads TLS settings otherwise than libpq. So those are taken out of the URL
// here, and the rest of it reaches the driver as it was written.
import { UsageError } from '@windrow/runtime';
import { TLS_KEYS, type TlsSettings, tlsSettingsOf } from './tls-settings';

const URL_PARTS = /^(\w+:\/\/(?:[^/?#]*@)?)([^/?#]*)([^?#]*)\??([^#]*)/;
const OWN_KEYS = ['host', 'port', 'target_session_attrs', 'connect_timeout', ...TLS_KEYS];
const SESSION_KINDS = ['any', 'read-write', 'read-only', 'primary', 'standby'] as const;
const CONNECT_TIMEOUT_MS = 5000;

export type SessionKind = (typeof SESSION_KINDS)[number];

/** A server to try, and what it must be to be used. */
export interface Target {
  /** For messages, which never show the URL. */
  readonly address: string;
  readonly isSocket: boolean;
  readonly kind: SessionKind;
  /** The URL with this host alone, and no TLS settings. */
  readonly url: string;
}

export interface DatabaseUrl {
  /** In the order in which libpq would try them. */
  readonly targets: readonly Target[];
  readonly tls: TlsSettings;
  readonly connectTimeoutMs: number;
}

/** What the URL leaves out is taken from libpq's variables in `env`. */
export function parseDatabaseUrl(url: string, env: NodeJS.ProcessEnv): DatabaseUrl {
  const [, start, authority, path, search] = URL_PARTS.exec(url) ?? refuse('is not postgres://user@host/database');
  const given = Object.fromEntries(new URLSearchParams(search));
  const passedOn = search.split('&').filter((pair) => pair !== '' && !OWN_KEYS.includes(pair.split('=')[0]));

  const listed = authority.split(',').map(splitAddress);
  const hosts = (given.host || listed.map(({ host }) => host).join() || env.PGHOST || '').split(',');
  const listedPorts = listed.some(({ port }) => port !== '') ? listed.map(({ port }) => port).join() : '';
  const ports = (given.port || listedPorts || env.PGPORT || '').split(',');
  if (ports.length !== 1 && ports.length !== hosts.length)
    refuse(`has ${hosts.length} hosts and ${ports.length} ports`);

  const servers = hosts.map((name, index) => {
    const [host, port] = [name || 'localhost', (ports.at(index) ?? ports[0]) || '5432'];
    if (!/^\d+$/.test(port) || Number(port) > 65_535) refuse('has a port that is not a number up to 65535');
    const isSocket = host.startsWith('/');
    const query = [...passedOn, `host=${host.replace(/[%&+#]/g, encodeURIComponent)}`, `port=${port}`].join('&');
    const address = isSocket ? 'its local socket' : `${host.includes(':') ? `[${host}]` : host}:${port}`;
    return { address, isSocket, url: `${start}localhost${path}?${query}` };
  });
  const kinds = sessionKindsOf(given.target_session_attrs || env.PGTARGETSESSIONATTRS || 'any');
  const timeoutS = Number(given.connect_timeout || env.PGCONNECT_TIMEOUT);
  return {
    targets: kinds.flatMap((kind) => servers.map((server) => ({ ...server, kind }))),
    tls: tlsSettingsOf(given, env),
    connectTimeoutMs: timeoutS > 0 ? 1000 * timeoutS : CONNECT_TIMEOUT_MS,
  };
}

function splitAddress(address: string): { host: string; port: string } {
  const [, bracketed, plain, port = ''] = /^(?:\[(.*)\]|([^:]*))(?::(.*))?$/s.exec(address) as (string | undefined)[];
  try {
    return { host: decodeURIComponent(bracketed ?? plain ?? ''), port };
  } catch {
    return refuse('has a host with a stray %');
  }
}

function sessionKindsOf(wanted: string): SessionKind[] {
  if (wanted === 'prefer-standby') return ['standby', 'any'];
  const kind = SESSION_KINDS.find((it) => it === wanted);
  return [kind ?? refuse(`needs a target_session_attrs of ${SESSION_KINDS.join(', ')} or prefer-standby`)];
}

function refuse(fault: string): never {
  throw new UsageError(`The database's URL ${fault}.`);
}
