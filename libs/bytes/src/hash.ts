import type { ByteWriter } from './byte-writer';

/**
 * A 32-bit hash in the manner of MurmurHash3. It decides which task owns a visitor, and stands for events' ids, so its values are
 * part of the stored format and must never change.
 */
export function hashWord({ words }: ByteWriter, start: number, end: number, seed: number): number {
  let hash = seed ^ (end - start);
  let at = start;
  for (; at + 4 <= end; at += 4) {
    const word = Math.imul(words.getInt32(at, true), 0xcc9e2d51);
    hash ^= Math.imul((word << 15) | (word >>> 17), 0x1b873593);
    hash = (Math.imul((hash << 13) | (hash >>> 19), 5) + 0xe6546b64) | 0;
  }
  for (; at < end; at++) hash = Math.imul(hash ^ words.getUint8(at), 0x01000193);
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  return hash ^ (hash >>> 16);
}

/** The same without its sign, to choose among partitions or buckets. */
export function hashBytes(text: ByteWriter, start: number, end: number, seed = 0): number {
  return hashWord(text, start, end, seed) & 0x7fffffff;
}
