import type { Coder } from "../coders/coder.js";

/**
 * Reduces many values to one through an accumulator. Values are added, and accumulators merged, in any order and any
 * grouping, so the result must not depend on either. All four functions are synchronous.
 */
export interface CombineFn<Input, Accumulator, Output> {
  /** The accumulator of no values. */
  create(): Accumulator;
  /** Adds a value. It may change and return `accumulator`. */
  add(accumulator: Accumulator, value: Input): Accumulator;
  /** Joins two accumulators. It may change and return the first, and must leave the second as it is. */
  merge(accumulator: Accumulator, other: Accumulator): Accumulator;
  /** The result so far. It must leave `accumulator` usable. */
  extract(accumulator: Accumulator): Output;
  /** For an accumulator that the default coder cannot carry, or carries slowly. */
  readonly accumulatorCoder?: Coder<Accumulator>;
}
