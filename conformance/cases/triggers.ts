import type { Windowed } from "../../runner-bridge/testing/gather.js";
import { type TestElement, type TestStream, testStream } from "../../runner-bridge/testing/test-stream.js";
import {
  afterAll,
  afterCount,
  afterEach,
  afterFirst,
  afterProcessingTime,
  afterWatermark,
  END_OF_GLOBAL_WINDOW,
  fixedWindows,
  flatten,
  globalWindow,
  never,
  repeatedly,
  sessionWindows,
  slidingWindows,
  type WindowFn,
  type WindowOptions,
} from "../../sdk/index.js";
import type { Case } from "../case.js";
import { assertSameElements } from "../verdict.js";
import { totalOf } from "./numbers.js";
import { spanOf } from "./own-windows.js";

/** One way to window a stream, and the panes that the model gives, as `start-end timing sum` in seconds. */
type Scenario = readonly [windows: WindowFn, options: WindowOptions, panes: readonly string[]];

type Result = Windowed<readonly [scenario: string, sum: number]>;

const at = (seconds: number, value: number): TestElement<number> => ({ value, timestamp: seconds * 1_000 });

/** Powers of two, so that a sum says which elements are in it. 128 is too late even with a minute's lateness. */
function stragglers(): TestStream<number> {
  const onTime = testStream<number>().add(at(1, 1)).add(at(2, 2)).add(at(3, 4)).add(at(15, 8));
  const late = onTime.watermark(11_000).add(at(4, 16)).add(at(5, 32)).watermark(30_000).add(at(9, 64));
  return late.watermark(100_000).add(at(6, 128));
}

const placeOf = ({ window }: Result): string => (window.end === END_OF_GLOBAL_WINDOW ? "global" : spanOf(window));
const withTiming = (result: Result): string => `${placeOf(result)} ${result.pane.timing} ${result.value[1]}`;

/** Runs every scenario on one stream, since a test stream takes a job of its own. */
function streamCase(
  name: string,
  stream: () => TestStream<number>,
  scenarios: Readonly<Record<string, Scenario>>,
  show: (result: Result) => string = withTiming,
): Case {
  return {
    name,
    build(root) {
      const pairs = root.apply(stream()).keyBy(() => "key");
      const results = Object.entries(scenarios).map(([scenario, [windows, options]]) =>
        pairs
          .window(windows, options)
          .groupByKey()
          .map(([, values], { timestamp, window, pane }) => ({
            value: [scenario, totalOf(values)],
            timestamp,
            window: { start: window.start, end: window.end },
            pane: { ...pane },
          }))
          .window(globalWindow()),
      );
      return flatten(results);
    },
    check(elements) {
      assertSameElements(
        elements.map(({ value }) => value as Result).map((result) => `${result.value[0]}: ${show(result)}`),
        Object.entries(scenarios).flatMap(([scenario, [, , panes]]) => panes.map((pane) => `${scenario}: ${pane}`)),
      );
    },
  };
}

const TEN_SECONDS = fixedWindows("10s");
const LATE = { allowedLateness: "1m" } as const;
const ACCUMULATING = { ...LATE, accumulation: "accumulating" } as const;
const SECOND_WINDOW = "10-20 onTime 8";

export const triggerCases: readonly Case[] = [
  streamCase("windows give early, on-time and late panes", stragglers, {
    "no lateness": [TEN_SECONDS, {}, ["0-10 onTime 7", SECOND_WINDOW]],
    default: [TEN_SECONDS, LATE, ["0-10 onTime 7", "0-10 late 16", "0-10 late 32", "0-10 late 64", SECOND_WINDOW]],
    accumulating: [
      TEN_SECONDS,
      { ...ACCUMULATING, trigger: afterWatermark({ late: afterCount(1) }) },
      ["0-10 onTime 7", "0-10 late 23", "0-10 late 55", "0-10 late 119", SECOND_WINDOW],
    ],
    "a last pane at expiry": [
      TEN_SECONDS,
      { ...LATE, trigger: afterWatermark({ early: afterCount(2), late: afterCount(2) }) },
      ["0-10 early 3", "0-10 onTime 4", "0-10 late 48", "0-10 late 64", SECOND_WINDOW],
    ],
    "an empty on-time pane": [
      TEN_SECONDS,
      { trigger: afterWatermark({ early: afterCount(3) }) },
      ["0-10 early 7", "0-10 onTime 0", SECOND_WINDOW],
    ],
    sliding: [
      slidingWindows("10s", "5s"),
      {},
      ["-5-5 onTime 7", "0-10 onTime 7", "5-15 onTime 32", SECOND_WINDOW, "15-25 onTime 8"],
    ],
    global: [
      globalWindow(),
      { trigger: repeatedly(afterCount(3)) },
      ["global early 7", "global early 56", "global onTime 192"],
    ],
  }),

  streamCase("triggers compose, and one that finishes closes its window", stragglers, {
    once: [TEN_SECONDS, { ...LATE, trigger: afterCount(2) }, ["0-10 early 3", SECOND_WINDOW]],
    "no late trigger": [TEN_SECONDS, { ...LATE, trigger: afterWatermark() }, ["0-10 onTime 7", SECOND_WINDOW]],
    repeatedly: [
      TEN_SECONDS,
      { ...LATE, trigger: repeatedly(afterCount(2)) },
      ["0-10 early 3", "0-10 onTime 20", "0-10 late 96", SECOND_WINDOW],
    ],
    afterEach: [
      TEN_SECONDS,
      { ...LATE, trigger: afterEach(afterCount(1), afterCount(2)) },
      ["0-10 early 1", "0-10 early 6", "10-20 early 8"],
    ],
    afterFirst: [
      TEN_SECONDS,
      { ...LATE, trigger: afterFirst(afterCount(4), afterWatermark()) },
      ["0-10 onTime 7", SECOND_WINDOW],
    ],
    afterAll: [
      TEN_SECONDS,
      { ...LATE, trigger: afterAll(afterCount(4), afterWatermark()) },
      ["0-10 onTime 23", SECOND_WINDOW],
    ],
    orFinally: [
      TEN_SECONDS,
      { ...LATE, trigger: repeatedly(afterCount(2)).orFinally(afterWatermark()) },
      ["0-10 early 3", "0-10 onTime 4", SECOND_WINDOW],
    ],
    never: [TEN_SECONDS, { ...LATE, trigger: never() }, ["0-10 onTime 119", SECOND_WINDOW]],
  }),

  // Timing is left out: Flink calls a session that a late element has made "onTime".
  streamCase(
    "late elements merge sessions that have fired, and panes get their combined timestamps",
    stragglers,
    {
      "no lateness": [sessionWindows("7s"), {}, ["1-10 7 at 9999", "5-12 32 at 11999", "15-22 8 at 21999"]],
      accumulating: [
        sessionWindows("7s"),
        { ...ACCUMULATING, trigger: afterWatermark({ late: afterCount(1) }) },
        ["1-10 7 at 9999", "1-11 23 at 10999", "1-12 55 at 11999", "15-22 8 at 21999", "1-22 127 at 21999"],
      ],
      earliest: [
        TEN_SECONDS,
        { ...LATE, timestampCombiner: "earliest", trigger: afterWatermark({ late: afterCount(3) }) },
        ["0-10 7 at 1000", "0-10 112 at 9999", "10-20 8 at 15000"],
      ],
      latest: [TEN_SECONDS, { timestampCombiner: "latest" }, ["0-10 7 at 3000", "10-20 8 at 15000"]],
    },
    (result) => `${placeOf(result)} ${result.value[1]} at ${result.timestamp}`,
  ),

  streamCase(
    "a processing-time trigger fires when a test stream has waited long enough",
    () => testStream<number>().add(at(1, 1)).wait("6s").add(at(2, 2)).wait("6s").add(at(3, 4)).watermark(10_000),
    {
      early: [
        TEN_SECONDS,
        { trigger: afterWatermark({ early: afterProcessingTime("10s") }) },
        ["0-10 early 3", "0-10 onTime 4"],
      ],
    },
  ),
];
