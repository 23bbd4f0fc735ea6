import { testStream } from "../../runner-bridge/testing/test-stream.js";
import {
  afterCount,
  afterWatermark,
  type Change,
  fixedWindows,
  flatten,
  globalWindow,
  type PCollection,
  repeatedly,
  sessionWindows,
  sum,
  type WindowFn,
  type WindowOptions,
} from "../../sdk/index.js";
import type { Case } from "../case.js";
import { assertSameElements } from "../verdict.js";
import { keyedAt } from "./keyed-input.js";
import { dynamicSessions, spanOf } from "./own-windows.js";

const LATE = { trigger: afterWatermark({ late: afterCount(1) }), allowedLateness: "1h" } as const;

function signed(changes: PCollection<Change<string, number>>, label: string): PCollection<string> {
  return changes
    .map(({ kind, key, value, window }) => `${label} ${key} ${spanOf(window)} ${kind === "add" ? "+" : "-"}${value}`)
    .window(globalWindow());
}

const at = (key: string, seconds: number, value: number) => ({
  value: [key, value] as [string, number],
  timestamp: seconds * 1_000,
});

const REFINED = ["+30", "-30", "+80", "-80", "+120", "-120", "+135"].map((change) => `one 0-10 ${change}`);
const BRIDGED = ["0-10 +5", "15-25 +7", "0-10 -5", "15-25 -7", "0-25 +21"].map((change) => `two ${change}`);

export const changeCases: readonly Case[] = [
  {
    name: "bounded input gives only adds, whatever the trigger",
    build(root) {
      const events = keyedAt(root, [
        ["k", 5, 0],
        ["k", 7, 15_000],
        ["k", 9, 8_000],
      ]);
      const options = { ...LATE, trigger: repeatedly(afterCount(1)) };
      return flatten([
        signed(events.window(fixedWindows("10s"), options).changesPerKey(sum()), "fixed"),
        signed(events.window(sessionWindows("10s"), options).changesPerKey(sum()), "sessions"),
      ]);
    },
    expected: ["fixed k 0-10 +14", "fixed k 10-20 +7", "sessions k 0-25 +21"],
  },
  {
    name: "late elements retract the results that they replace, also of sessions that they bridge",
    build(root) {
      const onTime = testStream<[string, number]>().add(at("one", 1, 30), at("two", 0, 5), at("two", 15, 7));
      const late = onTime
        .watermark(30_000)
        .add(at("one", 2, 50))
        .add(at("one", 3, 40))
        .add(at("one", 4, 15));
      const pairs = root.apply(
        late
          .add(at("two", 8, 9))
          .watermark(7_200_000)
          .add(at("one", 5, 1), at("two", 9, 1)),
      );
      const changes = (label: string, key: string, windows: WindowFn, options: WindowOptions) => {
        const ofKey = pairs.filter(([own]) => own === key);
        return signed(ofKey.window(windows, options).changesPerKey(sum()), label);
      };
      return flatten([
        changes("discarding", "one", fixedWindows("10s"), LATE),
        changes("accumulating", "one", fixedWindows("10s"), { ...LATE, accumulation: "accumulating" }),
        changes("sessions", "two", sessionWindows("10s"), LATE),
        changes(
          "own",
          "two",
          dynamicSessions(() => 10_000),
          { ...LATE, accumulation: "accumulating" },
        ),
      ]);
    },
    check(elements) {
      const given = elements.map(({ value }) => value);
      // The late 9 may overtake the watermark between two stages. The second session is then merged before it has fired.
      const bridged = (label: string): string[] =>
        BRIDGED.filter((change) => !change.includes("15-25") || given.includes(`${label} two 15-25 +7`));
      assertSameElements(given, [
        ...["discarding", "accumulating"].flatMap((label) => REFINED.map((change) => `${label} ${change}`)),
        ...["sessions", "own"].flatMap((label) => bridged(label).map((change) => `${label} ${change}`)),
      ]);
    },
  },
];
