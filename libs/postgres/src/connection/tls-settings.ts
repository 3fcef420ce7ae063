import { homedir } from 'node:os';
import { join } from 'node:path';
import { UsageError } from '@windrow/runtime';

/** A URL's settings, each with the variable that libpq takes in its place. */
const VARIABLES = {
  sslrootcert: 'PGSSLROOTCERT',
  sslcert: 'PGSSLCERT',
  sslkey: 'PGSSLKEY',
  sslcertmode: 'PGSSLCERTMODE',
  sslcrl: 'PGSSLCRL',
  sslcrldir: 'PGSSLCRLDIR',
  sslnegotiation: 'PGSSLNEGOTIATION',
  ssl_min_protocol_version: 'PGSSLMINPROTOCOLVERSION',
  ssl_max_protocol_version: 'PGSSLMAXPROTOCOLVERSION',
};

export const TLS_KEYS = [...Object.keys(VARIABLES), 'ssl', 'sslmode', 'sslpassword', 'uselibpqcompat'];

const MODES = ['disable', 'allow', 'prefer', 'require', 'no-verify', 'verify-ca', 'verify-full'];
/** The driver's older setting. Any other value of it asks for full verification. */
const MODES_BY_SSL: Record<string, string | undefined> = { 0: 'disable', false: 'disable', 'no-verify': 'no-verify' };

export type Transport = 'plain' | 'tls';

export interface TlsFile {
  readonly path: string;
  /** A file named in the URL must exist. One named by a variable or by default is used only if it does. */
  readonly isInUrl: boolean;
}

export interface TlsSettings {
  /** The second is tried if the server turns the first down. */
  readonly transports: readonly Transport[];
  /** What is checked of the server's certificate: nothing, who signed it, or also whom it names. */
  readonly verify: 'nothing' | 'authority' | 'host';
  readonly authority: TlsFile | 'system';
  readonly client?: { readonly cert: TlsFile; readonly key: TlsFile; readonly passphrase?: string };
  readonly revoked?: TlsFile;
  readonly revokedDir?: string;
  readonly minVersion?: string;
  readonly maxVersion?: string;
  readonly isDirect: boolean;
}

/** Reads the settings as libpq does, except where the driver's own reading protects the connection better. */
export function tlsSettingsOf(given: Record<string, string | undefined>, env: NodeJS.ProcessEnv): TlsSettings {
  const setting = (key: keyof typeof VARIABLES): string | undefined => given[key] || env[VARIABLES[key]] || undefined;
  const file = (key: keyof typeof VARIABLES, usualName: string): TlsFile => ({
    path: setting(key) ?? join(env.HOME ?? homedir(), '.postgresql', usualName),
    isInUrl: Boolean(given[key]),
  });
  const isSystem = setting('sslrootcert') === 'system';
  const isDirect = setting('sslnegotiation') === 'direct';
  const mode = modeOf(given, env) ?? (isSystem || isDirect ? 'verify-full' : undefined);
  const client = {
    cert: file('sslcert', 'postgresql.crt'),
    key: file('sslkey', 'postgresql.key'),
    passphrase: given.sslpassword,
  };
  return {
    ...protectionOf(mode, given, isSystem),
    authority: isSystem ? 'system' : file('sslrootcert', 'root.crt'),
    client: setting('sslcertmode') === 'disable' ? undefined : client,
    revoked: file('sslcrl', 'root.crl'),
    revokedDir: setting('sslcrldir'),
    minVersion: setting('ssl_min_protocol_version'),
    maxVersion: setting('ssl_max_protocol_version'),
    isDirect,
  };
}

function modeOf(given: Record<string, string | undefined>, env: NodeJS.ProcessEnv): string | undefined {
  if (given.sslmode) return given.sslmode;
  if (given.sslrootcert || given.sslcert || given.sslkey)
    return env.PGSSLMODE === 'verify-ca' ? 'verify-ca' : 'verify-full';
  if (given.ssl) return MODES_BY_SSL[given.ssl] ?? 'verify-full';
  if (!env.PGSSLMODE) return env.PGREQUIRESSL === '1' ? 'no-verify' : undefined;
  if (!MODES.includes(env.PGSSLMODE)) throw new UsageError(`PGSSLMODE must be one of ${MODES.join(', ')}.`);
  return env.PGSSLMODE;
}

function protectionOf(
  mode: string | undefined,
  { sslrootcert, uselibpqcompat }: Record<string, string | undefined>,
  isSystem: boolean,
): Pick<TlsSettings, 'transports' | 'verify'> {
  const ifAuthority = sslrootcert ? 'authority' : 'nothing';
  if (mode === 'disable') return { transports: ['plain'], verify: 'nothing' };
  if (mode === 'no-verify') return { transports: ['tls'], verify: 'nothing' };
  // Anyone can get a certificate from a public authority, so it proves nothing but the name that it holds.
  if (isSystem) return { transports: ['tls'], verify: 'host' };
  if (mode === undefined) return { transports: ['plain', 'tls'], verify: 'nothing' };
  if (mode === 'allow' || mode === 'prefer') return { transports: ['tls', 'plain'], verify: ifAuthority };
  if (mode === 'require' && uselibpqcompat === 'true') return { transports: ['tls'], verify: ifAuthority };
  return { transports: ['tls'], verify: mode === 'verify-ca' ? 'authority' : 'host' };
}
