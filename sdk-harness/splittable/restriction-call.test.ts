import { expect, test } from "vitest";
import { offsetRangeTracker } from "../../sdk/splittable/offset-range.js";
import { RestrictionCall } from "./restriction-call.js";
import { RestrictionWatermark } from "./watermark-estimator.js";

const callOn = (end, checkpointAfter = Infinity) =>
  new RestrictionCall(
    offsetRangeTracker({ start: 0, end }),
    new RestrictionWatermark("manual", 0, Date.now),
    checkpointAfter,
  );

test("a call that is slow to make its first claim still makes it", () => {
  const call = callOn(3);
  expect(call.trySplit(0)).toBeUndefined();
  call.requestCheckpoint();
  expect([call.claim(0), call.claim(1)]).toEqual([true, false]);
  expect(call.finish().residual).toEqual({ start: 1, end: 3 });
});

test("a call that waits for data is told to return, and leaves all its work", () => {
  const call = callOn(Infinity);
  call.watermark.advance(50);
  call.requestCheckpoint();
  expect(call.checkpointed.aborted).toBe(true);
  expect(call.finish()).toMatchObject({ residual: { start: 0, end: Infinity }, watermark: 50 });
});

test("a residual keeps the watermark of the moment when it was split off", () => {
  const call = callOn(Infinity);
  call.claim(0);
  call.watermark.advance(10);
  call.watermark.advance(5);
  call.requestCheckpoint();
  call.claim(1);
  call.watermark.advance(99);
  expect(call.finish().watermark).toBe(10);
});

test("a loop that never pauses is checkpointed too", () => {
  const call = callOn(Infinity, 1);
  let offset = 0;
  while (call.claim(offset)) offset++;
  expect(call.finish().residual).toEqual({ start: offset, end: Infinity });
});

test("work that a runner has taken is not handed back a second time", () => {
  const call = callOn(Infinity);
  call.claim(0);
  expect(call.trySplit(0).residual).toEqual({ start: 1, end: Infinity });
  expect(call.checkpointed.aborted).toBe(true);
  call.resumeDelay = 1000;
  expect(call.finish()).toBeUndefined();
});

test("nothing can be claimed or split after a claim has failed", () => {
  const call = callOn(10);
  call.claim(0);
  call.trySplit(0.5);
  expect([call.claim(7), call.claim(2), call.trySplit(0)]).toEqual([false, false, undefined]);
});

test("returning with work unclaimed is an error", () => {
  const call = callOn(10);
  call.claim(0);
  expect(() => call.finish()).toThrow("[1, 10) unclaimed");
});
