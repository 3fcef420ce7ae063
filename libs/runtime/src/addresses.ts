// Checks of servers' addresses, which never quote one: it may hold a password. `setting` is what the user calls it.
import { UsageError } from './errors';

export function checkBrokers(brokers: readonly string[], setting: string): void {
  if (!brokers.every((broker) => /^[^/@,]+:\d{1,5}$/.test(broker))) {
    throw new UsageError(`${setting} must be a list of host:port, with commas between and no scheme.`);
  }
}

export function isDatabaseUrl(text: string): boolean {
  return /^postgres(ql)?:\/\//.test(text);
}

export function checkDatabasePassword(url: string, setting: string): void {
  // The user and the start of such a password would be taken for host and port, which messages show.
  if (/^\w+:\/\/[^/?#@]*:[^/?#@]*([/#][^?]*|\?[^=]*)@/.test(url)) {
    throw new UsageError(`The password in ${setting} has a /, ? or #. Write these as %2F, %3F and %23.`);
  }
}

export function checkRegistryUrl(url: string, setting: string): void {
  try {
    const { protocol, username, password, pathname, search, hash } = new URL(url);
    decodeURIComponent(`${username}:${password}`);
    // A bare /, ? or # in a password would make the rest of it part of the address, which is shown.
    if (/^https?:$/.test(protocol) && !pathname.includes('@') && !search && !hash) return;
  } catch {
    // The parser's own error quotes the URL, password and all.
  }
  throw new UsageError(
    `${setting} must be http(s)://[user:password@]host[:port][/path], with the password percent-encoded.`,
  );
}
