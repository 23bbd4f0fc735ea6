import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { isDeepStrictEqual } from "node:util";
import { z } from "zod";
import { testStream } from "../../runner-bridge/testing/test-stream.js";
import {
  coders,
  fixedWindows,
  mean,
  type PCollection,
  sessionWindows,
  slidingWindows,
  state,
  sum,
  timer,
} from "../../sdk/index.js";
import type { Case } from "../case.js";
import { awaitFinalization } from "./await-finalization.js";
import { bothWays, inBoth, keyedAt } from "./keyed-input.js";
import { ascending, range } from "./numbers.js";

/** Puts each number into every kind of state, removes some at time 100, and reports all of it at time 200. */
function inEveryKind(numbers: PCollection<[string, number]>, largeKeys = false): PCollection<unknown> {
  return numbers.parDo({
    largeKeys,
    state: {
      largest: state.value(z.object({ n: z.number() })),
      mean: state.combining(mean()),
      all: state.bag(coders.int),
      remainders: state.set<{ mod: number }>(),
      squares: state.map<number, bigint>(),
      byParity: state.multimap<string, number>(),
      byTime: state.orderedList<string>(),
    },
    timers: { prune: timer.eventTime(), report: timer.eventTime() },
    process([, n], { state, timers, timestamp }) {
      state.largest.set({ n: Math.max(n, state.largest.get()?.n ?? 0) });
      state.mean.add(n);
      state.all.add(n);
      state.remainders.add({ mod: n % 3 });
      state.squares.set(n, BigInt(n * n));
      state.byParity.add(n % 2 === 0 ? "even" : "odd", n);
      state.byTime.add(timestamp, `#${n}`);
      timers.prune.set(100);
    },
    onTimer: {
      prune({ state, timers }) {
        state.remainders.delete({ mod: 0 });
        state.squares.delete(3);
        state.byParity.delete("even");
        state.byTime.deleteRange(20, 40);
        timers.report.set(200);
      },
      async *report({ key, state }) {
        yield {
          key,
          largest: state.largest.get(),
          mean: state.mean.get(),
          all: ascending(await state.all.toArray()),
          remainders: ascending((await state.remainders.toArray()).map(({ mod }) => mod)),
          squares: new Map(await state.squares.entries()),
          odd: ascending(await state.byParity.get("odd")),
          hasEven: await state.byParity.has("even"),
          byTime: await state.byTime.toArray(),
        };
      },
    },
  });
}

const NUMBERS = [
  ["a", 4, 40],
  ["a", 1, 10],
  ["b", 8, 5],
  ["a", 3, 30],
  ["a", 2, 20],
] as const;

const REPORTS = [
  {
    key: "a",
    largest: { n: 4 },
    mean: 2.5,
    all: [1, 2, 3, 4],
    remainders: [1, 2],
    squares: new Map([1, 2, 4].map((n) => [n, BigInt(n * n)])),
    odd: [1, 3],
    hasEven: false,
    byTime: [
      [10, "#1"],
      [40, "#4"],
    ],
  },
  {
    key: "b",
    largest: { n: 8 },
    mean: 8,
    all: [8],
    remainders: [2],
    squares: new Map([[8, 64n]]),
    odd: [],
    hasEven: false,
    byTime: [[5, "#8"]],
  },
];

/** Numbers each key and window's elements from 1. */
function numbered<K>(pairs: PCollection<[K, unknown]>, largeKeys: boolean): PCollection<[K, number, number]> {
  return pairs.parDo({
    largeKeys,
    state: { seen: state.combining(sum()) },
    *process([key], { state, window }) {
      state.seen.add(1);
      yield [key, window.start, state.seen.get()] as [K, number, number];
    },
  });
}

export const stateCases: readonly Case[] = [
  {
    name: "every kind of state keeps what is written and loses what is deleted",
    feature: "State: value, combining, bag, set, map, multimap, ordered list",
    build(root) {
      const numbers = keyedAt<number>(root, NUMBERS);
      return bothWays((largeKeys) => inEveryKind(numbers, largeKeys));
    },
    expected: inBoth(REPORTS),
  },
  {
    name: "every kind of state lasts from one bundle of a stream to the next",
    feature: "State in streams",
    build(root) {
      const stream = testStream<[string, number]>();
      for (const [key, n, timestamp] of NUMBERS) stream.add({ value: [key, n], timestamp });
      return inEveryKind(root.apply(stream.watermark(150).watermark(250)));
    },
    expected: REPORTS,
  },
  {
    name: "state belongs to one key in one window, and equal objects are one key",
    feature: "State in windows",
    build(root) {
      const pairs = root
        .create([
          { key: { x: 1, y: 2 }, at: 5 },
          { key: { y: 2, x: 1 }, at: 15 },
          { key: { x: 2, y: 1 }, at: 15 },
        ])
        .withTimestamps(({ at }) => at)
        .keyBy(({ key }) => key)
        .window(slidingWindows(20, 10));
      return bothWays((largeKeys) => numbered(pairs, largeKeys));
    },
    expected: inBoth([
      [{ x: 1, y: 2 }, -10, 1],
      [{ x: 1, y: 2 }, 0, 1],
      [{ x: 1, y: 2 }, 0, 2],
      [{ x: 1, y: 2 }, 10, 1],
      [{ x: 2, y: 1 }, 0, 1],
      [{ x: 2, y: 1 }, 10, 1],
    ]),
  },
  {
    name: "sessions that are merged already stay apart under one key, and keep their panes",
    feature: "State in windows",
    build: (root) =>
      keyedAt(root, [
        ["a", 1, 0],
        ["a", 2, 8],
        ["b", 5, 4],
      ])
        .window(sessionWindows(10))
        .combinePerKey(sum())
        .map((session, { pane }) => ["all", [session, pane]] as const)
        .parDo({
          state: { calls: state.combining(sum()) },
          *process([, [[key, total], before]], { state, window, timestamp, pane }) {
            state.calls.add(1);
            yield [key, total, window.start, window.end, timestamp, isDeepStrictEqual(pane, before), state.calls.get()];
          },
        }),
    expected: [
      ["a", 3, 0, 18, 17, true, 1],
      ["b", 5, 4, 14, 13, true, 1],
    ],
  },
  {
    name: "concurrent calls take turns within a key, and a failed attempt leaves no trace in state",
    feature: "State in async steps",
    build(root) {
      const pairs = root.create(range(24)).keyBy((n) => n % 3);
      return bothWays((largeKeys) =>
        pairs.parDo({
          largeKeys,
          concurrency: 4,
          retry: { attempts: 2, backoff: 1 },
          state: { calls: state.value<number>(), all: state.bag<number>() },
          setup: () => new Set<number>(),
          async process([key, n], { state, instance: tried }) {
            const before = state.calls.get() ?? 0;
            await sleep(1);
            state.calls.set(before + 1);
            state.all.add(n);
            if (n % 2 === 0 && !tried.has(n) && tried.add(n)) throw new Error("a passing fault");
            return before === 7 ? [[key, ascending(await state.all.toArray())]] : [];
          },
        }),
      );
    },
    expected: inBoth(range(3).map((key) => [key, range(8).map((n) => n * 3 + key)])),
  },
  {
    name: "a step with stable input gets every element once, in its window",
    feature: "Stable input",
    build: (root) =>
      keyedAt(root, NUMBERS)
        .window(fixedWindows(25))
        .parDo({ stableInput: true, process: ([, n], { window }) => [[n, window.start]] }),
    expected: [
      [1, 0],
      [2, 0],
      [8, 0],
      [3, 25],
      [4, 25],
    ],
  },
  {
    name: "a bundle's callback runs once the runner has stored its output",
    feature: "Bundle finalization",
    build: (root, { directory }) => awaitFinalization(root.create([1]), join(directory, "finalized")),
    expected: [1],
  },
];
