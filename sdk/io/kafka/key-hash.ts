const SEED = 0x9747b28c;
const MULTIPLIER = 0x5bd1e995;

/**
 * The number by which Kafka's Java producer chooses a key's partition: MurmurHash2, less its sign.
 * The client's own works in big integers, whose cost grows with the square of the key's length.
 */
export function keyHash(key: Uint8Array): number {
  const wordAt = (at: number): number =>
    (key[at] ?? 0) | ((key[at + 1] ?? 0) << 8) | ((key[at + 2] ?? 0) << 16) | ((key[at + 3] ?? 0) << 24);
  let hash = SEED ^ key.length;
  let at = 0;
  for (; at + 4 <= key.length; at += 4) {
    const word = Math.imul(wordAt(at), MULTIPLIER);
    hash = Math.imul(hash, MULTIPLIER) ^ Math.imul(word ^ (word >>> 24), MULTIPLIER);
  }
  if (at < key.length) hash = Math.imul(hash ^ wordAt(at), MULTIPLIER);
  hash = Math.imul(hash ^ (hash >>> 13), MULTIPLIER);
  return (hash ^ (hash >>> 15)) & 0x7fffffff;
}
