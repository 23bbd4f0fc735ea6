import { expect, it } from "vitest";
import { Progress } from "./progress.js";
import { runSoak } from "./soak.js";

it("gets right results and a worker's memory from a few seconds of the stream", async () => {
  const samples = await runSoak({ runner: "embedded", seconds: 2 });
  expect(samples.slice(0, 2).map(({ seconds }) => seconds)).toEqual([1, 2]);
  for (const { heapMb, residentMb } of samples) expect(heapMb > 1 && residentMb > heapMb).toBe(true);
});

const first = { worker: "a", report: { start: 0, total: 499_500, count: 1_000 } };
const second = { worker: "a", report: { start: 1_000, total: 1_499_500, count: 1_000 } };

function after(...entries) {
  const progress = new Progress(0);
  for (const entry of entries) progress.take(entry, 0);
  return progress;
}

it("takes results in any order, but not past a missing one", () => {
  expect([after(second).windows, after(second, first).windows]).toEqual([0, 2]);
});

it("notices a wrong result, a repeated one, and a new worker", () => {
  expect(() => after({ ...first, report: { ...first.report, total: 499_499 } })).toThrow("499499");
  expect(() => after(first, first)).toThrow("two results");
  expect(() => after(second, second)).toThrow("two results");
  expect(() => after(first, { ...second, worker: "b" })).toThrow("second worker");
});

it("notices a stream that never starts, results that stop, and checkpoints that stop", () => {
  const stored = { worker: "a", stored: 5_000 };
  after(first, second, stored).checkPace(61_000);
  expect(() => after().checkPace(200_000)).toThrow("did not start");
  expect(() => after(first, stored).checkPace(61_000)).toThrow("window at 1000 is overdue");
  expect(() => after(first, second).checkPace(61_000)).toThrow("stored nothing");
});
