/** Deals out shard numbers in turn, from a random one so that short bundles do not all favour the first. */
export function roundRobin(shards: number): () => number {
  let last = Math.floor(Math.random() * shards);
  return () => {
    last = (last + 1) % shards;
    return last;
  };
}
