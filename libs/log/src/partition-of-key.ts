const SEED = 0x9747b28c;
const MULTIPLIER = 0x5bd1e995;

/** The partition that Kafka's own producer gives a key, by MurmurHash2, so that topics can be co-partitioned. */
export function partitionOfKey(key: Uint8Array, partitions: number): number {
  const wordAt = (at: number): number => key[at] | (key[at + 1] << 8) | (key[at + 2] << 16) | (key[at + 3] << 24);
  const tailAt = key.length - (key.length % 4);
  let hash = SEED ^ key.length;
  for (let at = 0; at < tailAt; at += 4) {
    const word = Math.imul(wordAt(at), MULTIPLIER);
    hash = Math.imul(hash, MULTIPLIER) ^ Math.imul(word ^ (word >>> 24), MULTIPLIER);
  }
  // Bytes past the end read as zero.
  if (tailAt < key.length) hash = Math.imul(hash ^ wordAt(tailAt), MULTIPLIER);
  hash = Math.imul(hash ^ (hash >>> 13), MULTIPLIER);
  return ((hash ^ (hash >>> 15)) & 0x7fffffff) % partitions;
}
