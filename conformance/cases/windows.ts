import { testStream } from "../../runner-bridge/testing/test-stream.js";
import {
  afterCount,
  afterWatermark,
  asValue,
  coGroupByKey,
  count,
  fixedWindows,
  flatten,
  globalWindow,
  type PCollection,
  type Root,
  repeatedly,
  sessionWindows,
  slidingWindows,
  state,
  sum,
  type WindowFn,
  type WindowOptions,
} from "../../sdk/index.js";
import type { Case } from "../case.js";
import { type KeyedEvent, keyedAt, pairAt } from "./keyed-input.js";
import { totalOf } from "./numbers.js";
import { dynamicSessions, MONTHS, spanOf } from "./own-windows.js";

const OWN = "Your own windows";

/** Powers of two, so that a sum says which elements are in it. */
const EVENTS: readonly KeyedEvent<number>[] = [
  ["a", 1, -1_000],
  ["a", 2, 0],
  ["a", 4, 9_999],
  ["a", 8, 10_000],
  ["b", 16, 4_000],
];

/** Each result as `key start-end value`. */
function shown(results: PCollection<[string, unknown]>): PCollection<string> {
  return results.map(([key, value], { window }) => `${key} ${spanOf(window)} ${value}`);
}

/** Sums the events twice, by a combine and by a grouping, which runners serve in different ways. */
function sumsCase(name: string, windows: WindowFn<[string, number]>, options: WindowOptions, sums: string[]): Case {
  return {
    name,
    feature: windows.spec ? undefined : OWN,
    build(root) {
      const windowed = keyedAt(root, EVENTS).window(windows, options);
      return shown(windowed.combinePerKey(sum())).flatten(shown(windowed.groupByKey().mapValues(totalOf)));
    },
    expected: [...sums, ...sums],
  };
}

function timesOf(root: Root, windows: WindowFn<[string, number]>): PCollection<string> {
  const events = keyedAt(root, [
    ["a", 1, 1_000],
    ["a", 2, 5_000],
    ["a", 4, 3_000],
  ]);
  return flatten(
    (["earliest", "latest", "endOfWindow"] as const).map((timestampCombiner) =>
      events
        .window(windows, { timestampCombiner })
        .combinePerKey(sum())
        .map(([, n], { timestamp }) => `${timestampCombiner} ${n} at ${timestamp}`)
        .window(globalWindow()),
    ),
  );
}

const FIXED_SUMS = ["a -10-0 1", "a 0-10 6", "a 10-20 8", "b 0-10 16"];
/** A value keeps its session open for as many seconds. */
const OPEN_FOR_VALUE = dynamicSessions(([, n]: readonly [string, number]) => n * 1_000);

export const windowCases: readonly Case[] = [
  sumsCase("fixed windows hold their start but not their end", fixedWindows("10s"), {}, FIXED_SUMS),
  sumsCase("an offset moves fixed windows", fixedWindows("10s", { offset: "4s" }), {}, [
    "a -6-4 3",
    "a 4-14 12",
    "b 4-14 16",
  ]),
  sumsCase("sliding windows count an element in each that holds it", slidingWindows("10s", "4s"), {}, [
    ...["a -8-2 3", "a -4-6 3", "a 0-10 6", "a 4-14 12", "a 8-18 12"],
    ...["b -4-6 16", "b 0-10 16", "b 4-14 16"],
  ]),
  sumsCase("sessions merge by key, but not when they only touch", sessionWindows("1s"), {}, [
    "a -1-0 1",
    "a 0-1 2",
    "a 9.999-11 12",
    "b 4-5 16",
  ]),
  sumsCase(
    "a trigger that finishes loses nothing of bounded input",
    fixedWindows("10s"),
    { trigger: afterCount(1) },
    FIXED_SUMS,
  ),
  sumsCase(
    "bounded input gives one pane, with lateness and an accumulating trigger too",
    fixedWindows("10s"),
    {
      trigger: repeatedly(afterCount(1)).orFinally(afterCount(2)),
      allowedLateness: "1h",
      accumulation: "accumulating",
    },
    FIXED_SUMS,
  ),
  {
    name: "a triggered grouping of bounded input starts with the first pane",
    build: (root) =>
      keyedAt(root, EVENTS)
        .window(globalWindow(), { trigger: repeatedly(afterCount(1)), accumulation: "accumulating" })
        .groupByKey()
        .map(([key], { pane }) => [key, pane.index, pane.isFirst]),
    expected: [
      ["a", 0, true],
      ["b", 0, true],
    ],
  },
  {
    name: "a reshuffle keeps one's own windows for the grouping after it",
    feature: OWN,
    build: (root) => shown(keyedAt(root, EVENTS).window(OPEN_FOR_VALUE).reshuffle().combinePerKey(sum())),
    expected: ["a -1-0 1", "a 0-2 2", "a 9.999-18 12", "b 4-20 16"],
  },
  {
    name: "a timestamp combiner places the results of fixed windows",
    build: (root) => timesOf(root, fixedWindows("10s")),
    expected: ["earliest 7 at 1000", "latest 7 at 5000", "endOfWindow 7 at 9999"],
  },
  {
    name: "a timestamp combiner places the results of sessions",
    build: (root) => timesOf(root, sessionWindows("3s")),
    expected: ["earliest 7 at 1000", "latest 7 at 5000", "endOfWindow 7 at 7999"],
  },
  {
    name: "a timestamp combiner places the results of one's own merging windows",
    feature: OWN,
    build: (root) =>
      timesOf(
        root,
        dynamicSessions(() => 3_000),
      ),
    expected: ["earliest 7 at 1000", "latest 7 at 5000", "endOfWindow 7 at 7999"],
  },
  sumsCase(
    "one's own windows may overlap, share an end, or drop an element",
    {
      assign: (_, [key, n]) =>
        key === "b" ? [] : [-2_000, n < 4 ? -3_000 : -4_000].map((start) => ({ start, end: 20_000 })),
    },
    {},
    ["a -2-20 15", "a -3-20 3", "a -4-20 12"],
  ),
  sumsCase("one's own windows merge", OPEN_FOR_VALUE, {}, ["a -1-0 1", "a 0-2 2", "a 9.999-18 12", "b 4-20 16"]),
  {
    name: "one's own merged windows join two inputs, and stay as they are in a second grouping",
    feature: OWN,
    build(root) {
      const side = (events: KeyedEvent<number>[]) => keyedAt(root, events).window(OPEN_FOR_VALUE);
      const left = side([
        ["a", 3, 0],
        ["b", 4, 1_000],
      ]);
      const joined = coGroupByKey({ left, right: side([["a", 5, 2_000]]) });
      const sums = joined.map(([, sides]): [string, number] => ["all", totalOf(sides.left) + totalOf(sides.right)]);
      return shown(sums.combinePerKey(sum()));
    },
    expected: ["all 0-7 8", "all 1-5 4"],
  },
  {
    name: "busy sessions keep their bounds in a combine, and stay apart in a second one",
    build(root) {
      const busy = (key: string, from: number, length: number): KeyedEvent<number>[] =>
        Array.from({ length }, (_, second) => [key, 1, (from + second) * 1_000]);
      const sessions = keyedAt(root, [...busy("a", 0, 30), ...busy("b", 3, 10), ...busy("a", 39, 2)])
        .window(sessionWindows("10s"))
        .combinePerKey(sum());
      return shown(sessions.map(([, n]): [string, number] => ["all", n]).combinePerKey(sum()));
    },
    expected: ["all 0-39 30", "all 3-22 10", "all 39-50 2"],
  },
  {
    name: "calendar months scope state and side inputs",
    feature: OWN,
    build(root) {
      const days = ["2024-01-31", "2024-02-01", "2024-02-29"];
      const events = keyedAt(
        root,
        days.map((day) => ["k", 1, Date.parse(day)]),
      ).window(MONTHS);
      return events.parDo({
        sideInputs: { all: asValue(events.combineGlobally(count())) },
        state: { seen: state.combining(count()) },
        process(_, { state, sideInputs, window }) {
          state.seen.add(null);
          return [`${(window.end - window.start) / 86_400_000} days: ${state.seen.get()} of ${sideInputs.all}`];
        },
      });
    },
    expected: ["31 days: 1 of 1", "29 days: 1 of 2", "29 days: 2 of 2"],
  },
  {
    name: "one's own windows fire by their triggers on a stream, merge late and drop what is too late",
    feature: OWN,
    build(root) {
      const onTime = testStream<[string, number]>()
        .add(pairAt(1, "k", 2))
        .add(pairAt(2, "k", 1))
        .add(pairAt(10, "k", 4))
        .watermark(20_000);
      const pairs = root.apply(
        onTime
          .add(pairAt(2, "k", 16))
          .watermark(100_000)
          .add(pairAt(3, "k", 8)),
      );
      const options = {
        trigger: afterWatermark({ early: afterCount(2), late: afterCount(1) }),
        allowedLateness: "1m",
      } as const;
      const panes = (label: string, windows: WindowFn<[string, number]>, accumulation: WindowOptions["accumulation"]) =>
        pairs
          .window(windows, { ...options, accumulation })
          .combinePerKey(sum())
          .map(([, n], { window, pane }) => `${label} ${spanOf(window)} ${pane.timing === "early" ? "early " : ""}${n}`)
          .window(globalWindow());
      const halves: WindowFn = {
        assign: (time) => [time < 5_000 ? { start: 0, end: 5_000 } : { start: 5_000, end: 19_000 }],
      };
      return flatten([
        panes("accumulating", OPEN_FOR_VALUE, "accumulating"),
        panes("discarding", OPEN_FOR_VALUE, "discarding"),
        panes("unmerged", halves, "accumulating"),
        // The second grouping must wait for the first one's on-time pane, which is at the very end of the window.
        pairs
          .window(fixedWindows("20s"), { trigger: afterWatermark({ early: afterCount(2) }) })
          .combinePerKey(sum())
          .changesPerKey(sum())
          .map(({ kind, value }) => `second ${kind} ${value}`)
          .window(globalWindow()),
        ...[afterCount(2), afterCount(9)].map((trigger) =>
          pairs
            .window(globalWindow(), { trigger })
            .combinePerKey(sum())
            .map(([, n]) => `once ${n}`)
            .window(globalWindow()),
        ),
      ]);
    },
    expected: [
      ...["1-3 early 3", "1-3 3", "10-14 4", "1-18 23"].map((pane) => `accumulating ${pane}`),
      ...["1-3 early 3", "1-3 0", "10-14 4", "1-18 16"].map((pane) => `discarding ${pane}`),
      ...["0-5 early 3", "0-5 3", "5-19 4", "0-5 19"].map((pane) => `unmerged ${pane}`),
      ...["second add 3", "second retract 3", "second add 7"],
      ...["once 3", "once 31"],
    ],
  },
];
