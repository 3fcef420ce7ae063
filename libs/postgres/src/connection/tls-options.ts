import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import {
  checkServerIdentity,
  type ConnectionOptions,
  createSecureContext,
  type PeerCertificate,
  rootCertificates,
  type SecureVersion,
} from 'node:tls';
import type { TlsFile, TlsSettings } from './tls-settings';

/** Where Debian and Alpine, Red Hat, SUSE and macOS keep the authorities that OpenSSL trusts. */
const SYSTEM_BUNDLES = [
  '/etc/ssl/certs/ca-certificates.crt',
  '/etc/pki/tls/certs/ca-bundle.crt',
  '/etc/ssl/ca-bundle.pem',
  '/etc/ssl/cert.pem',
];

/** Reads the files, and throws if they will not do. Call it for each new connection, since certificates are renewed. */
export function readTlsOptions(settings: TlsSettings, env: NodeJS.ProcessEnv): ConnectionOptions {
  const { verify, authority, client, revoked, revokedDir } = settings;
  const own = authority === 'system' || verify === 'nothing' ? undefined : read(authority);
  // Without the user's own authority only the public ones are left, and those vouch only for a host name.
  const checksHost = verify === 'host' || own === undefined;
  let ca = own === undefined ? undefined : [own];
  if (authority === 'system') ca = [...nodeAuthorities(env), ...systemAuthorities(env)];
  else if (ca && checksHost && !authority.isInUrl) ca.push(...nodeAuthorities(env));

  const cert = client && read(client.cert);
  const lists = [(revoked && read(revoked)) ?? [], readHashed(revokedDir, /\.r\d+$/)].flat();
  const crl = lists.flatMap((pem) => pem.match(/-----BEGIN X509 CRL-----[^-]+-----END X509 CRL-----/g) ?? pem);
  return {
    secureContext: createSecureContext({
      ca,
      ...(client && cert && { cert, key: read(client.key), passphrase: client.passphrase }),
      ...(crl.length > 0 && { crl }),
      minVersion: settings.minVersion as SecureVersion | undefined,
      maxVersion: settings.maxVersion as SecureVersion | undefined,
    }),
    ...(verify === 'nothing' && { rejectUnauthorized: false }),
    checkServerIdentity: checksHost ? checkHost : () => undefined,
  };
}

/** Unlike Node, libpq also finds an IP address in the common name, if the certificate lists no addresses. */
function checkHost(host: string, certificate: PeerCertificate): Error | undefined {
  const fault = checkServerIdentity(host, certificate);
  const isNamed = /^[\d.]+$|:/.test(host) && certificate.subject.CN === host;
  return isNamed && !certificate.subjectaltname?.includes('IP Address:') ? undefined : fault;
}

/** What Node trusts when it is given no authority. */
function nodeAuthorities({ NODE_EXTRA_CA_CERTS: extra }: NodeJS.ProcessEnv): string[] {
  return [...rootCertificates, ...readFirst([extra])];
}

function systemAuthorities({ SSL_CERT_FILE: file, SSL_CERT_DIR: dirs = '' }: NodeJS.ProcessEnv): string[] {
  return [...readFirst([file, ...SYSTEM_BUNDLES]), ...dirs.split(':').flatMap((dir) => readHashed(dir, /\.\d+$/))];
}

function read({ path, isInUrl }: TlsFile): string | undefined {
  return isInUrl || existsSync(path) ? readFileSync(path, 'utf8') : undefined;
}

function readFirst(paths: readonly (string | undefined)[]): string[] {
  const found = paths.find((path) => path !== undefined && existsSync(path));
  return found === undefined ? [] : [readFileSync(found, 'utf8')];
}

/** The files of a folder that `openssl rehash` has prepared. */
function readHashed(dir: string | undefined, suffix: RegExp): string[] {
  if (!dir || !existsSync(dir)) return [];
  return readdirSync(dir).flatMap((name) => (suffix.test(name) ? readFirst([join(dir, name)]) : []));
}
