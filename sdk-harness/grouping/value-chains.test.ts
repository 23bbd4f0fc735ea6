import fc from "fast-check";
import { expect, it } from "vitest";
import { decodeFromBytes } from "../../sdk/coders/encoding.js";
import { bytesCoder, iterableCoder } from "../../sdk/coders/standard.js";
import { EMPTY_CHAIN, ValueChains } from "./value-chains.js";

const read = (chains, chain, maxValues) =>
  Array.from(chains.blocks(chain, maxValues), (block) => decodeFromBytes(iterableCoder(bytesCoder), block));

it("gives each chain's values back in order, as Beam's iterables, however the chains were interleaved", () => {
  const value = fc.uint8Array({ maxLength: 600, size: "max" });
  const appends = fc.array(fc.tuple(fc.nat(3), value), { maxLength: 40, size: "max" });
  const property = fc.property(appends, fc.integer({ min: 1, max: 9 }), (pairs, maxValues) => {
    const chains = new ValueChains(bytesCoder);
    const ends = new Map();
    for (const [key, bytes] of pairs) ends.set(key, chains.append(ends.get(key) ?? EMPTY_CHAIN, bytes));
    for (const [key, chain] of ends) {
      const blocks = read(chains, chain, maxValues);
      const owed = pairs.flatMap(([each, bytes]) => (each === key ? [bytes.join()] : []));
      expect(blocks.flat().map(String)).toEqual(owed);
      expect(blocks).toHaveLength(Math.ceil(owed.length / maxValues));
    }
  });
  fc.assert(property, { seed: 1, numRuns: 50 });
});

it("ends a block once it is large", () => {
  const chains = new ValueChains(bytesCoder);
  const chain = [40_000, 40_000, 100_000, 1].reduce(
    (end, size) => chains.append(end, new Uint8Array(size)),
    EMPTY_CHAIN,
  );
  const sizes = read(chains, chain, 100).map((block) => block.map(({ length }) => length));
  expect(sizes).toEqual([[40_000, 40_000], [100_000], [1]]);
});
