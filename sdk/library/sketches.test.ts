import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { defaultCoder } from "../coders/default-coder.js";
import { decodeFromBytes, encodeToBytes } from "../coders/encoding.js";
import { approximateDistinct } from "./approximate-distinct.js";
import { approximateQuantiles } from "./approximate-quantiles.js";

const sketchOf = (fn, values) => values.reduce((sketch, value) => fn.add(sketch, value), fn.create());
const resultOf = (fn, values) => fn.extract(sketchOf(fn, values));
const stored = (sketch) => decodeFromBytes(defaultCoder, encodeToBytes(defaultCoder, sketch));
const hexOf = (sketch) => Buffer.from(encodeToBytes(defaultCoder, sketch)).toString("hex");

function expectAnyGroupingAlike(fn, values) {
  const property = fc.property(fc.array(fc.array(values, { maxLength: 60, size: "max" })), (parts) => {
    const merged = parts
      .toReversed()
      .reduce((sketch, part) => fn.merge(sketch, stored(sketchOf(fn, part))), fn.create());
    expect(fn.extract(merged)).toEqual(resultOf(fn, parts.flat()));
  });
  fc.assert(property, { seed: 1, numRuns: 50 });
}

describe("approximateDistinct", () => {
  it("is exact for a few values, which it compares by value", () => {
    expect(resultOf(approximateDistinct(), [])).toBe(0);
    expect(resultOf(approximateDistinct(), [1, "1", 1n, 1, { a: 1, b: 2 }, { b: 2, a: 1 }])).toBe(4);
  });

  it.each([100, 2_000, 10_000])("has its stated standard error and no bias at %i values", (count) => {
    // 1.04 / sqrt(1024) is 0.0325.
    const fn = approximateDistinct({ relativeError: 0.033 });
    const errors = Array.from({ length: 50 }, (_, run) => {
      const values = Array.from({ length: count }, (_, n) => (run % 2 ? run * count + n : `user-${run}-${n}`));
      return resultOf(fn, values) / count - 1;
    });
    const mean = (all) => all.reduce((a, b) => a + b) / all.length;
    expect(Math.sqrt(mean(errors.map((error) => error ** 2)))).toBeLessThan(0.033 * 1.25);
    expect(Math.abs(mean(errors))).toBeLessThan(0.012);
  });

  it("gives one estimate however the values are grouped", () => {
    expectAnyGroupingAlike(approximateDistinct({ relativeError: 0.04 }), fc.nat(500));
  });

  it("keeps its stored form", () => {
    expect(hexOf(sketchOf(approximateDistinct(), ["a"]))).toMatchInlineSnapshot(`"0dd90102811b000baf9bf4ce4f10"`);
    expect(hexOf(sketchOf(approximateDistinct({ relativeError: 0.25 }), [1, 2, 3, 4]))).toMatchInlineSnapshot(
      `"2258200000000000000000000000000003000000000000000000000001000000050000"`,
    );
  });

  it("refuses an error that it cannot keep, and a sketch of another", () => {
    expect(() => approximateDistinct({ relativeError: 0 })).toThrow(/relativeError from 0.0025 to 0.25; got 0/);
    const coarse = sketchOf(approximateDistinct({ relativeError: 0.25 }), [1, 2, 3, 4]);
    expect(() => approximateDistinct().merge(new Set(), coarse)).toThrow(/another relativeError/);
  });
});

describe("approximateQuantiles", () => {
  const QUANTILES = [0, 0.1, 0.5, 0.99, 1];
  const numbers = fc.oneof(
    fc.integer({ min: -5, max: 5 }),
    fc.double({ min: 1e-9, max: 1e300, noNaN: true }),
    fc.integer(),
  );

  it("is within its relative error of the value at each rank", () => {
    const property = fc.property(fc.array(numbers, { minLength: 1, maxLength: 200, size: "max" }), (values) => {
      const sorted = values.toSorted((a, b) => a - b);
      for (const [index, estimate] of resultOf(approximateQuantiles(QUANTILES), values).entries()) {
        const exact = sorted[Math.max(0, Math.ceil(QUANTILES[index] * values.length) - 1)];
        expect(Math.abs(estimate - exact)).toBeLessThanOrEqual(Math.abs(exact) * 0.010_000_001);
      }
    });
    fc.assert(property, { seed: 1 });
  });

  it("gives one result however the values are grouped", () => {
    expectAnyGroupingAlike(approximateQuantiles(QUANTILES), numbers);
  });

  it("keeps its stored form", () => {
    // ln(100) / ln(1.01 / 0.99) is 230.25.
    expect(stored(sketchOf(approximateQuantiles([0.5]), [100, 0, -1]))).toEqual({
      relativeError: 0.01,
      positive: new Map([[231, 1]]),
      negative: new Map([[0, 1]]),
      zeros: 1,
      count: 3,
      min: -1,
      max: 100,
    });
  });

  it("gives NaN of nothing, and refuses what has no place in the order", () => {
    expect(resultOf(approximateQuantiles([0.5]), [])).toEqual([Number.NaN]);
    expect(() => approximateQuantiles([50])).toThrow(/quantiles from 0 to 1/);
    expect(() => resultOf(approximateQuantiles([0.5]), ["1"])).toThrow(/finite numbers, but got the string "1"/);
  });
});

it("finds a quantile's rank whatever the binary noise in its product with the count", () => {
  const values = Array.from({ length: 100 }, (_, index) => (index < 55 ? 1 : 1_000));
  expect(resultOf(approximateQuantiles([0.55]), values)[0]).toBeCloseTo(1, 1);
});
