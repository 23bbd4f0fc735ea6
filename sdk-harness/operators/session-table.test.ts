import fc from "fast-check";
import { expect, it } from "vitest";
import { defaultCoder, defaultKeyCoder } from "../../sdk/coders/default-coder.js";
import { NO_FIRING } from "../../sdk/windowing/window.js";
import { SessionTable } from "./session-table.js";

const GAP = 10;
const toList = { create: () => [], add: (list, value) => [...list, value] };
const windowAt = (start) => ({ start, end: start + GAP });

function precombined(elements, outputTime?) {
  const coders = { keyCoder: defaultKeyCoder, accumulatorCoder: defaultCoder };
  const table = new SessionTable(toList, { ...coders, outputTime, capacity: 2 ** 20 });
  for (const [key, timestamp] of elements) {
    table.add(key, timestamp, { timestamp, windows: [windowAt(timestamp)], pane: NO_FIRING });
  }
  return [...table.drain()].map(([[key, values], { windows, timestamp }]) => ({
    key,
    values,
    timestamp,
    ...windows[0],
  }));
}

/** What a runner makes of one key's parts. */
function sessions(parts, key, pickTime) {
  const merged = [];
  for (const part of parts.filter((each) => `${each.key}` === key).sort((a, b) => a.start - b.start)) {
    const { start, end, values, timestamp } = part;
    const last = merged.at(-1);
    if (!last || start >= last.end) merged.push({ start, end, values, timestamp });
    else {
      const all = [...last.values, ...values];
      Object.assign(last, { end, values: all, timestamp: pickTime(last.timestamp, timestamp) });
    }
  }
  return merged.map((session) => ({ ...session, values: session.values.toSorted((a, b) => a - b) }));
}

it.each([
  ["EARLIEST_IN_PANE", Math.min],
  ["LATEST_IN_PANE", Math.max],
])("gives the sessions of the elements themselves, timed by %s", (outputTime, pickTime) => {
  const arrivals = fc.array(fc.tuple(fc.constantFrom("a", "b", ["c"]), fc.nat(80)), { maxLength: 60, size: "max" });
  const property = fc.property(arrivals, fc.boolean(), (shuffled, inOrder) => {
    const elements = inOrder ? shuffled.toSorted(([, a], [, b]) => a - b) : shuffled;
    const parts = precombined(elements, outputTime);
    const plain = elements.map(([key, timestamp]) => ({ key, values: [timestamp], timestamp, ...windowAt(timestamp) }));
    for (const key of "abc") expect(sessions(parts, key, pickTime)).toEqual(sessions(plain, key, pickTime));
    expect(parts.length).toBeLessThanOrEqual(elements.length);
    expect(parts.filter(({ start, end }) => end - start !== GAP)).toEqual([]);
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

it("gives a busy key about one accumulator for each gap", () => {
  const parts = precombined(Array.from({ length: 30 }, (_, time) => ["a", time]));
  expect(parts.map(({ start }) => start)).toEqual([0, 9, 18, 27, 29]);
});
