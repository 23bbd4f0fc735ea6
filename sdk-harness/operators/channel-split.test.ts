import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { chooseSplit } from "./channel-split.js";

const want = (fractionOfRemainder, elements, allowed = []) => ({
  fractionOfRemainder,
  estimatedInputElements: BigInt(elements),
  allowedSplitPoints: allowed.map(BigInt),
});
const at = (index, completed, stop = Infinity) => ({ index, completed, stop });
const whole = () => undefined;

describe("chooseSplit", () => {
  it.each([
    ["before the first element", at(-1, 1), want(0.5, 16), 8],
    ["half way through one", at(0, 0.5), want(0.5, 16), 8],
    ["right after the current one for a checkpoint", at(3, 0.5), want(0, 16), 4],
    ["within what an earlier split left", at(0, 0, 8), want(0.5, 16), 4],
    ["after the current one when the estimate was low", at(9, 0.5), want(0.5, 2), 10],
    ["at the nearest allowed point", at(0, 0), want(0.25, 16, [9, 2, 5]), 5],
    ["at an allowed point that is still ahead", at(3, 0), want(0, 16, [3, 9]), 9],
    ["nowhere when no allowed point is ahead", at(5, 0), want(0.25, 16, [1, 2]), undefined],
    ["nowhere in the last element that is left", at(3, 0.5, 4), want(0.5, 16), undefined],
  ])("splits %s", (_, position, desired, firstResidual) => {
    const expected = firstResidual && { lastPrimary: firstResidual - 1, firstResidual };
    expect(chooseSplit(position, desired, whole)).toEqual(expected);
  });

  it("asks the current element for its share when the split falls inside it", () => {
    const split = chooseSplit(at(2, 0.5), want(0.125, 4), (fraction) => ({ fraction }));
    expect(split).toEqual({ lastPrimary: 1, firstResidual: 3, element: { fraction: 0.375 } });
    expect(chooseSplit(at(2, 1), want(0, 4), (fraction) => ({ fraction })).element).toEqual({ fraction: 0 });
  });

  it("splits inside an element only if the points on both sides of it are allowed", () => {
    const isInside = (allowed) => chooseSplit(at(2, 0.5), want(0.125, 4, allowed), () => ({}))?.element !== undefined;
    expect([[2], [3], [2, 3]].map(isInside)).toEqual([false, false, true]);
  });

  it("never gives up a begun element, one given up before, or one past the end", () => {
    const share = fc.double({ min: 0, max: 1, noNaN: true });
    const property = fc.property(
      fc.nat(50),
      fc.nat(50),
      fc.nat(120),
      share,
      share,
      (index, ahead, elements, done, fraction) => {
        const stop = index + 1 + ahead;
        const split = chooseSplit(at(index, done, stop), want(fraction, elements), whole);
        if (!split) return;
        expect(split.firstResidual).toBeGreaterThan(index);
        expect(split.firstResidual).toBeLessThan(stop);
        expect(split.firstResidual).toBeLessThanOrEqual(Math.max(elements, index + 1));
      },
    );
    fc.assert(property, { seed: 1, numRuns: 500 });
  });
});
