import { ByteWriter } from "../coders/byte-writer.js";
import type { Coder } from "../coders/coder.js";
import { keyCoderFor } from "../coders/coder-traits.js";
import { defaultCoder } from "../coders/default-coder.js";
import { requireCoder } from "../coders/require-coder.js";
import type { CombineFn } from "../combine/combine-fn.js";
import { BeamlineError } from "../errors.js";

/** How exact an {@link approximateDistinct} is, and how it tells values apart. */
export interface ApproximateDistinctOptions<T> {
  /** The standard error as a share of the count, from 0.0025 to 0.25. Default 0.01, which takes 16 kB at most. */
  readonly relativeError?: number;
  /** Values are compared by their bytes. Give the coder of any that the default coder cannot carry. */
  readonly coder?: Coder<T>;
}

/**
 * A few values as their hashes, and many as HyperLogLog registers, a byte each. Both are stored, so the hash is for ever.
 */
type DistinctSketch = Set<number> | Uint8Array;

/** A hash has 52 bits: up to 20 choose a register, and in the other 32 the leading zeros are counted. */
const INDEX_BITS = 20;
const RANK_BITS = 32;
/** Hashes are kept while they take less room than the registers would. */
const REGISTERS_PER_HASH = 16;

/** Estimates the number of distinct values with HyperLogLog. The estimate does not depend on their order. */
export function approximateDistinct<T>({
  relativeError = 0.01,
  coder = defaultCoder as Coder<T>,
}: ApproximateDistinctOptions<T> = {}): CombineFn<T, unknown, number> {
  if (!(relativeError >= 0.0025 && relativeError <= 0.25)) {
    const problem = `approximateDistinct needs a relativeError from 0.0025 to 0.25; got ${relativeError}.`;
    throw new BeamlineError("invalid-pipeline", problem);
  }
  // The standard error of m registers is 1.04 / sqrt(m).
  const precision = Math.ceil(2 * Math.log2(1.04 / relativeError));
  const size = 2 ** precision;
  const stable = keyCoderFor(requireCoder(coder, "The coder of approximateDistinct"));
  const writer = new ByteWriter();

  function addHash(sketch: DistinctSketch, hash: number): DistinctSketch {
    if (sketch instanceof Set) {
      return sketch.add(hash).size * REGISTERS_PER_HASH > size
        ? [...sketch].reduce(addHash, new Uint8Array(size))
        : sketch;
    }
    const index = Math.floor(hash / 2 ** RANK_BITS) >>> (INDEX_BITS - precision);
    sketch[index] = Math.max(sketch[index] as number, Math.clz32(hash) + 1);
    return sketch;
  }

  const combineFn: CombineFn<T, DistinctSketch, number> = {
    create: () => new Set(),
    add(sketch, value) {
      writer.reset();
      stable.encode(value, writer);
      return addHash(sketch, hashOf(writer.buffer, writer.length));
    },
    merge(sketch, other) {
      if (other instanceof Set) return [...other].reduce(addHash, sketch);
      if (other.length !== size || (!(sketch instanceof Set) && sketch.length !== size)) {
        throw new BeamlineError("coding", "approximateDistinct cannot merge a sketch that has another relativeError.");
      }
      if (sketch instanceof Set) return [...sketch].reduce(addHash, Uint8Array.from(other));
      for (let index = 0; index < size; index++)
        sketch[index] = Math.max(sketch[index] as number, other[index] as number);
      return sketch;
    },
    extract: (sketch) => (sketch instanceof Set ? sketch.size : Math.round(estimate(sketch))),
  };
  return combineFn;
}

/** Two multiplicative lanes over the bytes, each then mixed with the other. */
function hashOf(bytes: Uint8Array, length: number): number {
  let high = 0x243f6a88;
  let low = 0x13198a2e;
  for (let index = 0; index < length; index++) {
    const byte = bytes[index] as number;
    high = Math.imul(high ^ byte, 0x9e3779b1);
    high ^= high >>> 15;
    low = Math.imul(low + byte, 0x85ebca77);
    low ^= low >>> 13;
  }
  high = avalanche(high + avalanche(low));
  low = avalanche(low ^ high);
  return (high >>> (32 - INDEX_BITS)) * 2 ** RANK_BITS + (low >>> 0);
}

/** Makes every bit of the result depend on every bit of `word`, with MurmurHash3's constants. */
function avalanche(word: number): number {
  const once = Math.imul(word ^ (word >>> 16), 0x85ebca6b);
  const twice = Math.imul(once ^ (once >>> 13), 0xc2b2ae35);
  return twice ^ (twice >>> 16);
}

/** Ertl's estimator, which needs no table of corrections. No count comes near enough to 2^32 a register to saturate. */
function estimate(registers: Uint8Array): number {
  const size = registers.length;
  let empty = 0;
  let sum = 0;
  for (const rank of registers) {
    if (rank === 0) empty++;
    else sum += 2 ** -rank;
  }
  return size ** 2 / (2 * Math.LN2) / (sum + size * sigma(empty / size));
}

/** x + x^2 + 2 x^4 + 4 x^8 + ..., which stands for the empty registers. */
function sigma(x: number): number {
  let total = x;
  for (let power = x * x, weight = 1; total + power * weight !== total; power *= power, weight *= 2)
    total += power * weight;
  return total;
}
