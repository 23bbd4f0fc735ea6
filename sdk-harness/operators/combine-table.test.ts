import fc from "fast-check";
import { describe, expect, it, vi } from "vitest";
import { defaultCoder, defaultKeyCoder } from "../../sdk/coders/default-coder.js";
import { doubleCoder } from "../../sdk/coders/standard.js";
import { GLOBAL_WINDOW, NO_FIRING } from "../../sdk/windowing/window.js";
import { slidingWindows } from "../../sdk/windowing/window-fn.js";
import { CombineTable } from "./combine-table.js";

const toList = {
  create: () => [],
  add: (list, value) => {
    list.push(value);
    return list;
  },
  merge: (list, other) => {
    list.push(...other);
    return list.sort((a, b) => a - b);
  },
};
const GLOBAL = { timestamp: 0, windows: [GLOBAL_WINDOW], pane: NO_FIRING };
const tableOf = (fn, options = {}) =>
  new CombineTable(fn, { keyCoder: defaultKeyCoder, accumulatorCoder: defaultCoder, capacity: 2 ** 20, ...options });

function addsUntilFull(table, keyOf, value, limit = 200_000) {
  let adds = 0;
  while (!table.isFull && adds < limit) table.add(keyOf(adds++), value, GLOBAL);
  return adds;
}

describe("CombineTable", () => {
  it("holds each value once under its key and each of its windows", () => {
    const key = fc
      .constantFrom("1", 1, 1n, null, undefined, true, [1], { a: 1 })
      .map((value) => structuredClone(value));
    const window = fc.record({ start: fc.nat(2), end: fc.integer({ min: 3, max: 4 }) });
    const windows = fc.uniqueArray(window, { minLength: 1, selector: (w) => `${w.start} ${w.end}` });
    const idOf = (k, { start, end }) => `${typeof k} ${String(k)} ${start} ${end}`;
    const property = fc.property(fc.array(fc.tuple(key, windows), { maxLength: 40 }), (elements) => {
      const table = tableOf(toList);
      const expected = new Map();
      for (const [index, [k, all]] of elements.entries()) {
        table.add(k, index, { ...GLOBAL, windows: all });
        for (const w of all) expected.set(idOf(k, w), [...(expected.get(idOf(k, w)) ?? []), index]);
      }
      const drained = [...table.drain()].map(([[k, list], header]) => [idOf(k, header.windows[0]), list]);
      expect(drained.sort()).toEqual([...expected].sort());
      expect([...table.drain()]).toEqual([]);
    });
    fc.assert(property, { seed: 1 });
  });

  it("adds a value once for all its sliding windows, and times each window by its own slices", () => {
    const add = vi.fn(toList.add);
    const table = tableOf({ ...toList, add }, { outputTime: "LATEST_IN_PANE" });
    const sliding = slidingWindows(30, 10);
    for (const timestamp of [5, 15, 6])
      table.add("k", timestamp, { ...GLOBAL, timestamp, windows: sliding.assign(timestamp) });
    const drained = [...table.drain()].map(([[, list], { windows, timestamp }]) => [windows[0].start, list, timestamp]);
    expect(drained.sort(([a], [b]) => a - b)).toEqual([
      [-20, [5, 6], 6],
      [-10, [5, 6, 15], 15],
      [0, [5, 6, 15], 15],
      [10, [15], 15],
    ]);
    expect(add).toHaveBeenCalledTimes(3);
  });

  it("keeps apart the zeros that the key's coder does", () => {
    const table = tableOf(toList, { keyCoder: doubleCoder });
    for (const key of [0, -0, 0]) table.add(key, "x", GLOBAL);
    expect([...table.drain()].map(([pair]) => pair)).toEqual([
      [0, ["x", "x"]],
      [-0, ["x"]],
    ]);
  });

  it.each([
    ["END_OF_WINDOW", 99],
    ["EARLIEST_IN_PANE", 10],
    ["LATEST_IN_PANE", 30],
  ])("times its output by %s", (outputTime, expected) => {
    const table = tableOf(toList, { outputTime });
    for (const timestamp of [20, 10, 30, 15])
      table.add("k", 1, { ...GLOBAL, timestamp, windows: [{ start: 0, end: 100 }] });
    expect([...table.drain()].map(([, { timestamp }]) => timestamp)).toEqual([expected]);
  });

  it.each([1, 100, 1_000_000])("fills with accumulators that grow, over %i keys", (keys) => {
    const table = tableOf(toList);
    for (const _ of ["first", "after a drain"]) {
      const held = addsUntilFull(table, (n) => n % keys, "x".repeat(1000)) * 1000;
      expect(held).toBeLessThan(2 ** 20);
      expect(held).toBeGreaterThan(2 ** 16);
      expect([...table.drain()].length).toBeGreaterThan(0);
    }
  });

  it("fills with many keys, but not with many values of a few", () => {
    const mean = { create: () => [0, 0], add: ([sum, count], value) => [sum + value, count + 1] };
    expect(addsUntilFull(tableOf(mean), (n) => n, 1)).toBeLessThan(10_000);
    expect(addsUntilFull(tableOf(mean), (n) => n % 1000, 1)).toBe(200_000);
  });
});
