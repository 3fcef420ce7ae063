import { createReadStream } from 'node:fs';
import { TransientError } from '../retry';
import { claimedExpiryMs, isToken, readBounded, type Token } from './token';

/** Another program keeps the file fresh, and may be in the middle of that. So each of its faults is waited out. */
export async function readTokenFile(path: string, nowMs: number): Promise<Token> {
  const bytes = await readBounded(createReadStream(path)).catch(({ code }: NodeJS.ErrnoException) => {
    // The setting may hold the token itself by mistake, so only a path that could be read is ever shown.
    throw new TransientError(`Cannot read Kafka's token file (${code}). Check its path, and what writes it.`);
  });
  const value = bytes?.toString().trim();
  if (!isToken(value)) throw new TransientError(`${path} must hold one token for Kafka, and nothing else.`);
  const expiresAtMs = claimedExpiryMs(value);
  if (expiresAtMs !== undefined && expiresAtMs <= nowMs) {
    const time = new Date(expiresAtMs).toISOString();
    throw new TransientError(`The token for Kafka in ${path} expired at ${time}. Check what renews it.`);
  }
  return { value, expiresAtMs };
}
