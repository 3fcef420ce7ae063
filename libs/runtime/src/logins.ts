// Checks of how to log in to Kafka, which never quote a value: it may be a secret. `setting` is what the user calls it.
import { UsageError } from './errors';

export const AWS_REGION = /^[a-z]+(-[a-z]+)+-\d+$/;

export function checkTokenUrl(url: string, setting: string): void {
  if (URL.canParse(url) && /^https?:\/\/[^@#]+$/i.test(url)) return;
  throw new UsageError(`${setting} must be http(s)://host[:port]/path, with no user or password.`);
}

/** As RFC 7628 allows them. */
export function checkSaslExtensions(extensions: Readonly<Record<string, string>>, setting: string): void {
  for (const [name, value] of Object.entries(extensions)) {
    if (/^[A-Za-z]+$/.test(name) && name !== 'auth' && /^[ -~]+$/.test(value)) continue;
    throw new UsageError(`Each of ${setting} needs a name of letters, other than auth, and a value in ASCII.`);
  }
}
