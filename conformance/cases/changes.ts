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
import { keyedAt, pairAt } from "./keyed-input.js";
import { dynamicSessions, spanOf } from "./own-windows.js";

const LATE = { trigger: afterWatermark({ late: afterCount(1) }), allowedLateness: "1h" } as const;

function signed(changes: PCollection<Change<string, number>>, label: string): PCollection<string> {
  return changes
    .map(({ kind, key, value, window }) => `${label} ${key} ${spanOf(window)} ${kind === "add" ? "+" : "-"}${value}`)
    .window(globalWindow());
}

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
      const onTime = testStream<[string, number]>().add(
        pairAt(1, "one", 30),
        pairAt(0, "two", 5),
        pairAt(15, "two", 7),
      );
      const late = onTime
        .watermark(30_000)
        .add(pairAt(2, "one", 50))
        .add(pairAt(3, "one", 40))
        .add(pairAt(4, "one", 15));
      const pairs = root.apply(
        late
          .add(pairAt(8, "two", 9))
          .watermark(7_200_000)
          .add(pairAt(5, "one", 1), pairAt(9, "two", 1)),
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
