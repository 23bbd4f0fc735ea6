import { expect, it } from "vitest";
import { afterAll, afterCount, afterEach, afterProcessingTime, afterWatermark, repeatedly } from "../trigger.js";
import { PaneMachine } from "./pane-machine.js";

const clockAt = (now, watermark = 0) => ({ inputWatermark: watermark, outputWatermark: 0, now, synchronizedNow: now });
const machineOf = (trigger, more = {}) =>
  new PaneMachine({ trigger: trigger.toProto(), allowedLateness: 100n, ...more });
const BOTH = { start: 0, end: 20 };

/** A window that has had an element at each of `times` by the clock, and has been stored and read back after each. */
function after(machine, start, times) {
  let state = machine.open({ start, end: start + 10 });
  for (const now of times) {
    machine.add(state, start, clockAt(now));
    machine.poll(state, clockAt(now));
    state = JSON.parse(JSON.stringify(state));
  }
  return state;
}

const merged = (machine, first, second) =>
  machine.merge([after(machine, 0, first), after(machine, 10, second)], BOTH, clockAt(0));

it("adds up the counts of windows that merge", () => {
  const machine = machineOf(afterWatermark({ early: afterCount(3) }));
  expect(machine.poll(merged(machine, [0], [0]), clockAt(0))).toBeUndefined();
  expect(machine.poll(merged(machine, [0, 0], [0]), clockAt(0))).toMatchObject({ pane: { timing: "early", index: 0 } });
});

it("keeps the earlier alarm and the earlier hold of windows that merge", () => {
  const machine = machineOf(repeatedly(afterProcessingTime(50)), { outputTime: "EARLIEST_IN_PANE" });
  const state = merged(machine, [7], [3]);
  expect([machine.clockAlarm(state, clockAt(7)), machine.hold(state)]).toEqual([53, 0]);
  expect(machine.poll(state, clockAt(52))).toBeUndefined();
  expect(machine.poll(state, clockAt(53))).toMatchObject({ timestamp: 0 });
});

it("goes on from the furthest part of a sequence when windows merge", () => {
  const machine = machineOf(afterEach(afterCount(2), afterCount(2)));
  const state = merged(machine, [0, 0, 0], [0]);
  expect(machine.poll(state, clockAt(0))).toBeUndefined();
  machine.add(state, 5, clockAt(0));
  expect(machine.poll(state, clockAt(0))).toMatchObject({ pane: { isLast: true } });
});

it("sets no alarm for a delay that is over but waits for another part", () => {
  const machine = machineOf(afterAll(afterProcessingTime(5), afterCount(2)));
  expect(machine.clockAlarm(after(machine, 0, [0]), clockAt(4))).toBe(5);
  expect(machine.clockAlarm(after(machine, 0, [0]), clockAt(5))).toBe(Number.POSITIVE_INFINITY);
});

it("aligns a delay, as other SDKs ask", () => {
  const timestampTransforms = [{ delay: { delayMillis: 3n } }, { alignTo: { period: 10n, offset: 1n } }];
  const machine = machineOf({ toProto: () => ({ afterProcessingTime: { timestampTransforms } }) });
  expect(machine.clockAlarm(after(machine, 0, [9]), clockAt(9))).toBe(21);
});

it("gives an empty closing pane only where the strategy always wants one", () => {
  const closing = (closingBehavior) => {
    const machine = machineOf(afterWatermark({ late: afterCount(1) }), { closingBehavior });
    const state = after(machine, 0, [0]);
    machine.poll(state, clockAt(0, 10));
    return machine.poll(state, clockAt(0, 110))?.pane;
  };
  expect(closing("EMIT_IF_NONEMPTY")).toBeUndefined();
  expect(closing("EMIT_ALWAYS")).toEqual({
    timing: "late",
    index: 1,
    nonSpeculativeIndex: 1,
    isFirst: false,
    isLast: true,
  });
});
