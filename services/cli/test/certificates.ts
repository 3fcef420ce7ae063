import { execFileSync } from 'node:child_process';
import { chmodSync } from 'node:fs';
import { join } from 'node:path';

/** Makes a key and a self-signed certificate for 127.0.0.1, which is so its own authority. Returns their paths. */
export function makeCertificate(directory, name) {
  const [cert, key] = ['crt', 'key'].map((extension) => join(directory, `${name}.${extension}`));
  const request = 'req -x509 -newkey rsa:2048 -nodes -days 2 -addext subjectAltName=IP:127.0.0.1'.split(' ');
  execFileSync('openssl', [...request, '-subj', `/CN=${name}`, '-out', cert, '-keyout', key], { stdio: 'pipe' });
  chmodSync(key, 0o600);
  return { cert, key };
}
