import { expect, it } from "vitest";
import { memoryTrend } from "./memory-trend.js";

/** Twenty minutes, a sample each ten seconds. */
const soak = (heapAt, residentAt = (_seconds) => 100) =>
  Array.from({ length: 121 }, (_, index) => index * 10).map((seconds) => ({
    seconds,
    heapMb: heapAt(seconds),
    residentMb: residentAt(seconds),
  }));
const noise = (seconds) => Math.sin(seconds * 7);

it.each([
  ["noise", (seconds) => 20 + noise(seconds)],
  ["caches that fill during the warm-up", (seconds) => Math.min(seconds, 280)],
  ["a spike at the very end", (seconds) => (seconds > 1_180 ? 500 : 20)],
  ["a heap that shrinks", (seconds) => 100 - seconds / 20],
])("takes %s for flat memory", (_, heapAt) => {
  expect(memoryTrend(soak(heapAt)).isFlat).toBe(true);
});

it.each([
  ["smaller than the noise", (seconds) => 20 + 2 * noise(seconds) + seconds / 300],
  ["that comes in steps", (seconds) => 20 + 2 ** Math.floor(seconds / 250)],
  ["that starts halfway", (seconds) => 20 + Math.max(0, seconds - 600) / 50],
])("finds a leak %s", (_, heapAt) => {
  expect(memoryTrend(soak(heapAt)).isFlat).toBe(false);
});

it("finds a leak outside the heap, and gives its size", () => {
  const residentAt = (seconds) => 100 + seconds / 10;
  expect(memoryTrend(soak(() => 20, residentAt))).toEqual({
    isFlat: false,
    summary:
      "From 300 s to 1200 s, the heap was 20.0 MB and grew by 0.0 MB (2 allowed); " +
      "the resident size was 175.0 MB and grew by 90.0 MB (24 allowed).",
  });
});

it("does not call memory flat for want of samples", () => {
  expect(() => memoryTrend([])).toThrow("Only 0 samples");
  expect(() => memoryTrend(soak(() => 20).slice(0, 9))).toThrow("Only 3 samples");
});
