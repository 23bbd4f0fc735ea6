import fc from "fast-check";
import { expect, it } from "vitest";
import { Schedule } from "./schedule.js";

it("gives items by their latest time, and ties in the order of setting", () => {
  const time = fc.oneof(fc.nat(8), fc.constant(Number.POSITIVE_INFINITY));
  const property = fc.property(fc.array(fc.tuple(fc.nat(30), time), { maxLength: 200, size: "max" }), (settings) => {
    const schedule = new Schedule();
    const model = new Map();
    for (const [item, at] of settings) {
      schedule.set(item, at);
      if (model.get(item) !== at) model.delete(item);
      if (Number.isFinite(at)) model.set(item, at);
    }
    const shifted = Array.from({ length: schedule.size }, () => [schedule.firstTime, schedule.shift()].reverse());
    expect(shifted).toEqual([...model].sort(([, a], [, b]) => a - b));
  });
  fc.assert(property, { seed: 1 });
});
