import fc from "fast-check";
import { expect, it } from "vitest";
import { toMillis } from "../time.js";
import { fixedWindows, sessionWindows, sideInputWindow, slidingWindows, standardWindowFn } from "./window-fn.js";

const check = (property) => fc.assert(property, { seed: 1, numRuns: 300 });
const times = fc.array(fc.integer({ min: -3_000, max: 3_000 }), { minLength: 1 });
const length = fc.integer({ min: 1, max: 1_500 });
const byStart = (a, b) => a.start - b.start;

/** The definition: every window that starts at offset + n * period and holds the time. */
function windowsHolding(time, size, period, offset) {
  const starts = Array.from({ length: size }, (_, back) => time - back).filter(
    (start) => (start - offset) % period === 0,
  );
  return starts.map((start) => ({ start, end: start + size })).sort(byStart);
}

it("puts a time in the one fixed window that holds it, also after a trip through the proto", () => {
  check(
    fc.property(times, length, fc.nat(5_000), (all, size, offset) => {
      const fn = standardWindowFn(fixedWindows(size, { offset }).spec);
      for (const time of all) expect(fn.assign(time)).toEqual(windowsHolding(time, size, size, offset));
    }),
  );
});

it("puts a time in every sliding window that holds it, whether or not the period divides the size", () => {
  check(
    fc.property(times, length, length, fc.nat(5_000), (all, size, period, offset) => {
      const fn = standardWindowFn(slidingWindows(size, period, { offset }).spec);
      for (const time of all)
        expect(fn.assign(time).toSorted(byStart)).toEqual(windowsHolding(time, size, period, offset));
    }),
  );
});

it("merges sessions exactly where two times are less than the gap apart", () => {
  check(
    fc.property(times, length, (all, gap) => {
      const fn = sessionWindows(gap);
      const sorted = [...new Set(all)].sort((a, b) => a - b);
      const windows = sorted.flatMap((time) => fn.assign(time));
      const merges = fn.merge(windows);
      const merged = [
        ...windows.filter((it) => !merges.some(({ from }) => from.includes(it))),
        ...merges.map(({ into }) => into),
      ];
      const starts = sorted.filter((time, i) => i === 0 || time - sorted[i - 1] >= gap);
      const ends = sorted.filter((time, i) => i === sorted.length - 1 || sorted[i + 1] - time >= gap);
      expect(merged.sort(byStart)).toEqual(starts.map((start, i) => ({ start, end: ends[i] + gap })));
    }),
  );
});

it("reads a side input in the earliest window that holds the end of the main one", () => {
  expect(sideInputWindow(fixedWindows(100), { start: 110, end: 200 })).toEqual({ start: 100, end: 200 });
  expect(sideInputWindow(slidingWindows(100, 10), { start: 190, end: 200 })).toEqual({ start: 100, end: 200 });
});

it("reads durations, and refuses what is not a whole number of milliseconds", () => {
  expect(["250ms", "1.1s", "5m", "1.5h", "7d", 3].map((it) => toMillis(it, "It"))).toEqual([
    250, 1_100, 300_000, 5_400_000, 604_800_000, 3,
  ]);
  for (const bad of ["10", "1w", "-1s", "0.5ms", 1.5, Number.NaN, undefined])
    expect(() => toMillis(bad, "It")).toThrow(/It must be a duration/);
});
