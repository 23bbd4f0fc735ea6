import { wholeNumber } from "../arguments.js";
import { showValue } from "../coders/coding-error.js";
import { BeamlineError, describeKind } from "../errors.js";
import type { CombineFn } from "./combine-fn.js";

const itself = (total: number): number => total;
const plus = (a: number, b: number): number => a + b;

/** Without this, `sum` would quietly join strings and `max` would compare them. */
function requireNumber(fn: string, value: unknown): number {
  if (typeof value === "number") return value;
  throw new BeamlineError("bad-data", `${fn}() combines numbers, but got ${describeKind(value)}.`);
}

/** The number of values. */
export function count(): CombineFn<unknown, number, number> {
  return { create: () => 0, add: (total) => total + 1, merge: plus, extract: itself };
}

/** The sum of the values. */
export function sum(): CombineFn<number, number, number> {
  return { create: () => 0, add: (total, value) => total + requireNumber("sum", value), merge: plus, extract: itself };
}

/** The smallest value; Infinity of none. */
export function min(): CombineFn<number, number, number> {
  const add = (least: number, value: number): number => Math.min(least, requireNumber("min", value));
  return { create: () => Number.POSITIVE_INFINITY, add, merge: add, extract: itself };
}

/** The largest value; -Infinity of none. */
export function max(): CombineFn<number, number, number> {
  const add = (most: number, value: number): number => Math.max(most, requireNumber("max", value));
  return { create: () => Number.NEGATIVE_INFINITY, add, merge: add, extract: itself };
}

/** The arithmetic mean of the values; NaN of none. */
export function mean(): CombineFn<number, [total: number, count: number], number> {
  return {
    create: () => [0, 0],
    add(accumulator, value) {
      accumulator[0] += requireNumber("mean", value);
      accumulator[1]++;
      return accumulator;
    },
    merge: ([total, n], [otherTotal, otherN]) => [total + otherTotal, n + otherN],
    extract: ([total, n]) => total / n,
  };
}

/** The `n` largest numbers, largest first. */
export function top(n: number): CombineFn<number, number[], number[]>;
/** The `n` largest values, largest first. `compare` is as for `Array.sort`; make it break ties, or runners will. */
export function top<T>(n: number, compare: (a: T, b: T) => number): CombineFn<T, T[], T[]>;
export function top<T>(n: number, given?: (a: T, b: T) => number): CombineFn<T, T[], T[]> {
  wholeNumber(n, "The n of top", 1);
  // Without an order, the result would depend on the order in which the values came.
  function compare(a: T, b: T): number {
    const order = given ? given(a, b) : Number(a > b) - Number(a < b);
    if (typeof order === "number") return order || 0;
    throw new BeamlineError("bad-data", `top()'s compare must return a number; got ${showValue(order)}.`);
  }
  function add(best: T[], value: T): T[] {
    if (!given && Number.isNaN(requireNumber("top", value))) {
      throw new BeamlineError("bad-data", "top() cannot rank NaN. Filter it out first.");
    }
    if (best.length === n && compare(value, best[n - 1] as T) <= 0) return best;
    let low = 0;
    for (let high = best.length; low < high; ) {
      const middle = (low + high) >>> 1;
      if (compare(value, best[middle] as T) > 0) high = middle;
      else low = middle + 1;
    }
    best.splice(low, 0, value);
    if (best.length > n) best.pop();
    return best;
  }
  return { create: () => [], add, merge: (best, other) => other.reduce(add, best), extract: (best) => [...best] };
}
