import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { growableRangeTracker, offsetRangeTracker, splitRange } from "./offset-range.js";

describe("an offset range's tracker", () => {
  test("gives each offset to exactly one part, however it is split", () => {
    const offsets = fc.uniqueArray(fc.nat(200)).map((all) => all.sort((a, b) => a - b));
    const fractions = fc.infiniteStream(
      fc.option(fc.oneof(fc.constant(0), fc.double({ min: 0, max: 1, noNaN: true }))),
    );
    const property = fc.property(offsets, fractions, (records, splits) => {
      const seen = [];
      const queue = [{ start: 0, end: 201 }];
      for (const range of queue) {
        const tracker = offsetRangeTracker(range);
        for (const offset of [...records.filter((record) => record >= range.start), Infinity]) {
          if (!tracker.tryClaim(offset)) break;
          seen.push(offset);
          const fraction = splits.next().value;
          const parts = fraction === null ? undefined : tracker.trySplit(fraction);
          if (parts) queue.push(parts.residual);
        }
        tracker.checkDone();
      }
      expect(seen.sort((a, b) => a - b)).toEqual(records);
    });
    fc.assert(property, { seed: 1 });
  });

  test("splits what is unclaimed, and keeps the range's other fields", () => {
    const tracker = offsetRangeTracker({ start: 100, end: 200, file: "a" });
    tracker.tryClaim(119);
    expect(tracker.progress()).toEqual({ completed: 20, remaining: 80 });
    expect(tracker.trySplit(0.25)).toEqual({
      primary: { start: 100, end: 140, file: "a" },
      residual: { start: 140, end: 200, file: "a" },
    });
    expect(tracker.trySplit(1)).toBeUndefined();
    expect(tracker.tryClaim(139)).toBe(true);
    expect(tracker.trySplit(0)).toBeUndefined();
  });

  test("splits a growing range within the estimate of its end", () => {
    const tracker = growableRangeTracker({ start: 0, end: Infinity }, () => 21);
    tracker.tryClaim(0);
    expect([tracker.isBounded(), tracker.progress()]).toEqual([false, { completed: 1, remaining: 20 }]);
    expect(tracker.trySplit(0.5).residual).toEqual({ start: 11, end: Infinity });
    expect(tracker.isBounded()).toBe(true);
  });

  test("never reports a negative backlog when the estimate lags", () => {
    const tracker = growableRangeTracker({ start: 0, end: Infinity }, () => 3);
    tracker.tryClaim(9);
    expect(tracker.progress().remaining).toBe(0);
    expect(tracker.trySplit(0.5).residual.start).toBe(10);
  });

  test("ends a growing range when told that the data has ended", () => {
    const tracker = offsetRangeTracker({ start: 0, end: Infinity });
    expect(() => tracker.checkDone()).toThrow("[0, Infinity) unclaimed");
    expect(tracker.tryClaim(Infinity)).toBe(false);
    expect(tracker.trySplit(0)).toBeUndefined();
    tracker.checkDone();
  });

  test("refuses claims that would repeat work", () => {
    const tracker = offsetRangeTracker({ start: 5, end: 10 });
    expect(() => tracker.tryClaim(0)).toThrow("Start from restriction.start");
    tracker.tryClaim(6);
    expect(() => tracker.tryClaim(6)).toThrow("the next free one was 7");
    expect(() => tracker.tryClaim(7.5)).toThrow("whole number; got 7.5");
    expect(() => tracker.tryClaim(8n)).toThrow("whole number; got 8n");
  });

  test.each([
    [{ start: 2, end: 1 }, "may not end before it starts"],
    [{ start: 0, end: Number.NaN }, "whole numbers"],
    ["page-1", "needs its own tracker"],
  ])("refuses the range %o", (range, message) => {
    expect(() => offsetRangeTracker(range)).toThrow(message);
  });
});

test("splitRange covers a range exactly", () => {
  expect([...splitRange({ start: 1, end: 8 }, 3)]).toEqual([
    { start: 1, end: 4 },
    { start: 4, end: 7 },
    { start: 7, end: 8 },
  ]);
  expect([...splitRange({ start: 1, end: 1 }, 3)]).toEqual([]);
  expect(() => [...splitRange({ start: 0, end: 5 }, 0)]).toThrow("1 or more");
  expect(() => [...splitRange({ start: 0, end: Infinity }, 1)]).toThrow("no end");
});
