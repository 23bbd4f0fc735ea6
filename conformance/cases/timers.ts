import assert from "node:assert/strict";
import { z } from "zod";
import { testStream } from "../../runner-bridge/testing/test-stream.js";
import {
  asValue,
  coders,
  fixedWindows,
  flatten,
  globalWindow,
  type PCollection,
  state,
  sum,
  timer,
} from "../../sdk/index.js";
import type { Case } from "../case.js";
import { assertSameElements } from "../verdict.js";
import { bothWays, inBoth, keyedAt } from "./keyed-input.js";
import { ascending } from "./numbers.js";

/** Sets, moves and clears timers of two families, from elements and from each other, and reports the order of events. */
function timerOrder(input: PCollection<[string, number]>, largeKeys = false): PCollection<string[]> {
  return input.parDo({
    largeKeys,
    state: { log: state.bag<string>() },
    timers: { first: timer.eventTime(), second: timer.eventTime() },
    process(_element, { timers }) {
      timers.second.set(10);
      timers.first.set(90);
      timers.first.set(20);
      timers.first.set(30, { tag: "cleared" });
      timers.second.set(40, { tag: "moved" });
      timers.first.set(50, { tag: "sdf_checkpoint" });
    },
    onTimer: {
      first({ state, tag, fireTime }) {
        state.log.add(`first ${tag}@${fireTime}`);
      },
      second({ state, timers, tag, fireTime }) {
        state.log.add(`second ${tag}@${fireTime}`);
        if (fireTime === 10) {
          timers.first.clear({ tag: "cleared" });
          timers.second.set(60, { tag: "moved" });
        }
        if (fireTime < 16) timers.second.setAfter(3);
      },
    },
    onWindowExpiry: async ({ state }) => [await state.log.toArray()],
  });
}

const TIMER_ORDER = [
  "second @10",
  "second @13",
  "second @16",
  "first @20",
  "first sdf_checkpoint@50",
  "second moved@60",
];

/** Gives one value back from its buffer each hour, so that nothing comes out unless pending timers fire at the end. */
function drainedHourly(input: PCollection<[string, number]>, largeKeys = false): PCollection<string> {
  return input.parDo({
    largeKeys,
    state: { waiting: state.orderedList<number>() },
    timers: { drain: timer.processingTime(), never: timer.processingTime() },
    process([, n], { state, timers }) {
      state.waiting.add(n, n);
      timers.drain.setAfter("1h");
      timers.never.setAfter("1h");
      timers.never.clear();
    },
    onTimer: {
      async *drain({ key, state, timers }) {
        const [n = 0] = (await state.waiting.first()) ?? [];
        state.waiting.deleteRange(n, n + 1);
        if (!(await state.waiting.isEmpty())) timers.drain.setAfter("1h");
        yield `${key}${n}`;
      },
      never: () => ["a cleared timer fired"],
    },
  });
}

/** Logs elements and a timer that the first of them sets. */
function sortedLog(input: PCollection<[string, number]>, largeKeys = false): PCollection<string[]> {
  return input.parDo({
    largeKeys,
    timeSorted: true,
    state: { log: state.bag<string>() },
    timers: { between: timer.eventTime() },
    process([, n], { state, timers, timestamp }) {
      state.log.add(`${n}@${timestamp}`);
      if (n === 1) timers.between.set(30);
    },
    onTimer: { between: ({ state }) => state.log.add("timer") },
    onWindowExpiry: async ({ state }) => [await state.log.toArray()],
  });
}

const SORTED_LOG = ["1@10", "2@20", "3@30", "timer", "4@40"];
const SHUFFLED = [4, 2, 1, 3].map((n) => ["k", n, n * 10] as const);

export const timerCases: readonly Case[] = [
  {
    name: "event-time timers fire in order of time, as last set, and not once cleared",
    feature: "Event-time timers",
    build(root) {
      const input = keyedAt(root, [["k", 0, 0]]);
      return bothWays((largeKeys) => timerOrder(input, largeKeys));
    },
    expected: inBoth([TIMER_ORDER]),
  },
  {
    name: "a timer fires in its own window with its key's state, for a row key and in both domains",
    feature: "Timers in windows",
    build(root) {
      const key = z.object({ id: z.int() });
      const input = root
        .create([{ id: 7 }])
        .withSchema(key)
        .withTimestamps(() => 5_000)
        .window(fixedWindows("60s"))
        .map((row): [{ id: number }, string] => [row, "v"])
        .withCoder(coders.kv(coders.row(key), coders.string));
      return bothWays((largeKeys) =>
        input.parDo({
          largeKeys,
          state: { stored: state.value<string>() },
          timers: { event: timer.eventTime(), clock: timer.processingTime() },
          process([, value], { state, timers }) {
            state.stored.set(value);
            timers.event.set(30_000);
            timers.event.set(40_000, { tag: "held", outputTimestamp: 6_000 });
            timers.clock.setAfter(1);
          },
          onTimer: {
            event: ({ key, state, window, timestamp }) => [["event", key, state.stored.get(), window.end, timestamp]],
            clock: ({ key, state, window, timestamp }) => [["clock", key, state.stored.get(), window.end, timestamp]],
          },
        }),
      );
    },
    expected: inBoth([
      ["event", { id: 7 }, "v", 60_000, 30_000],
      ["event", { id: 7 }, "v", 60_000, 6_000],
      ["clock", { id: 7 }, "v", 60_000, 5_000],
    ]),
  },
  {
    name: "a timer empties a buffer of the elements of each key and window",
    feature: "Timers in windows",
    build(root) {
      const events = [1, 2, 11, 12, 13].map((n) => [n === 12 ? "b" : "a", n, n] as const);
      const input = keyedAt(root, events).window(fixedWindows(10));
      return bothWays((largeKeys) =>
        input.parDo({
          largeKeys,
          state: { buffer: state.bag<number>() },
          timers: { flush: timer.eventTime() },
          process([, n], { state, timers, window }) {
            state.buffer.add(n);
            timers.flush.set(window.end - 1);
          },
          onTimer: { flush: async ({ key, state }) => [`${key} ${ascending(await state.buffer.toArray())}`] },
        }),
      );
    },
    expected: inBoth(["a 1,2", "a 11,13", "b 12"]),
  },
  {
    name: "a processing-time timer that is pending when the input ends fires at once",
    feature: "Processing-time timers",
    build(root) {
      const input = keyedAt(root, [...SHUFFLED, ["j", 9, 0]]);
      return bothWays((largeKeys) => drainedHourly(input, largeKeys));
    },
    expected: inBoth(["k1", "k2", "k3", "k4", "j9"]),
  },
  {
    name: "window expiry comes after a window's last timer, with its state and side inputs, in time for a grouping",
    feature: "Window expiry",
    build(root) {
      const bonus = asValue(root.create([100]));
      const input = keyedAt(root, SHUFFLED).window(fixedWindows(25));
      return bothWays((largeKeys) =>
        input
          .parDo({
            largeKeys,
            sideInputs: { bonus },
            state: { total: state.combining(sum()) },
            timers: { last: timer.eventTime() },
            process([, n], { state, timers, window }) {
              state.total.add(n);
              timers.last.set(window.end - 1);
            },
            onTimer: { last: ({ state, sideInputs }) => state.total.add(sideInputs.bonus) },
            onWindowExpiry: ({ state, timestamp }): [number, number][] => [[timestamp, state.total.get()]],
          })
          .combinePerKey(sum()),
      );
    },
    expected: inBoth([
      [24, 103],
      [49, 107],
    ]),
  },
  {
    name: "time-sorted elements come in order, with timers in their place among them",
    feature: "Time-sorted input",
    build(root) {
      const input = keyedAt(root, SHUFFLED);
      return bothWays((largeKeys) => sortedLog(input, largeKeys));
    },
    expected: inBoth([SORTED_LOG]),
  },
  {
    name: "in a stream, timers keep their order, input is sorted, expired input is dropped, and nothing pending is lost",
    feature: "Timers in streams",
    build(root) {
      const at = (n: number): { value: [string, number]; timestamp: number } => ({
        value: ["k", n],
        timestamp: n * 10,
      });
      const stream = testStream<[string, number]>().add(at(0), at(4)).add(at(2)).add(at(1)).watermark(14);
      const input = root.apply(stream.watermark(25).add(at(3)).watermark(55).add(at(-1)));
      const first = input.filter(([, n]) => n === 0);
      const others = input.filter(([, n]) => n > 0);
      // The window of -1 has expired long before it comes.
      const timely = input
        .filter(([, n]) => n === -1 || n === 4)
        .window(fixedWindows(100))
        .parDo({
          state: { unused: state.value() },
          process: ([, n], { timestamp }) => [`${n} at ${timestamp}`],
        })
        .window(globalWindow());
      return flatten<unknown>([timerOrder(first), sortedLog(others), drainedHourly(others), timely]);
    },
    check(elements) {
      assertSameElements(
        elements.map(({ value }) => value),
        [TIMER_ORDER, SORTED_LOG, "k1", "k2", "k3", "k4", "4 at 40"],
      );
      assert.ok(elements.every(({ pane }) => pane.timing === "unknown"));
    },
  },
];
