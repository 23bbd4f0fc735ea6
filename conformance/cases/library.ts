import assert from "node:assert/strict";
import { testStream } from "../../runner-bridge/testing/test-stream.js";
import {
  afterCount,
  afterWatermark,
  approximateDistinct,
  approximateQuantiles,
  coders,
  deduplicate,
  fixedWindows,
  flatten,
  fullJoin,
  globalWindow,
  groupIntoBatches,
  innerJoin,
  intervalJoin,
  latest,
  latestPerKey,
  leftJoin,
  mean,
  type PCollection,
  type Root,
  rightJoin,
  sessionJoin,
  sortByEventTime,
  sum,
} from "../../sdk/index.js";
import type { Case } from "../case.js";
import { assertSameElements } from "../verdict.js";
import { type KeyedEvent, keyedAt, pairAt } from "./keyed-input.js";
import { oneTo } from "./numbers.js";
import { spanOf } from "./own-windows.js";

/** The default coder refuses a class instance, so a transform that loses the declared coder fails. */
class Label {
  constructor(readonly text: string) {}

  toString(): string {
    return this.text;
  }
}

const labelCoder = coders.custom<Label>({
  name: "label:v1",
  encode: ({ text }) => Buffer.from(text),
  decode: (bytes) => new Label(Buffer.from(bytes).toString()),
});

function asLabels(pairs: PCollection<[string, string]>): PCollection<[Label, Label]> {
  return pairs
    .map(([key, value]): [Label, Label] => [new Label(key), new Label(value)])
    .withCoder(coders.kv(labelCoder, labelCoder));
}

const labels = (root: Root, events: readonly KeyedEvent<string>[]) => asLabels(keyedAt(root, events));

function textOf(value: unknown): string {
  return Array.isArray(value) ? `[${value.map(textOf).join(" ")}]` : String(value);
}

/** Each element as text, after a shuffle that puts its coder to use. */
function texts(results: PCollection<unknown>, prefix = ""): PCollection<string> {
  return results
    .reshuffle()
    .map((result) => prefix + textOf(result))
    .window(globalWindow());
}

const VISITS: readonly KeyedEvent<string>[] = [
  ["a", "third", 3_000],
  ["a", "first", 1_000],
  ["a", "second", 2_000],
  ["a", "next", 12_000],
  ["b", "only", 0],
];

export const libraryCases: readonly Case[] = [
  {
    name: "groupIntoBatches limits a batch by count and by bytes, and gives what is left",
    build(root) {
      const input = labels(
        root,
        oneTo(5).map((n) => ["k", "xyz", n]),
      );
      return flatten([
        texts(input.apply(groupIntoBatches({ maxCount: 3, maxWait: "1h" })), "count "),
        // Each value takes four bytes with its length.
        texts(input.apply(groupIntoBatches({ maxBytes: 11 })), "bytes "),
      ]);
    },
    expected: [
      "count [k [xyz xyz xyz]]",
      "count [k [xyz xyz]]",
      "bytes [k [xyz xyz]]",
      "bytes [k [xyz xyz]]",
      "bytes [k [xyz]]",
    ],
  },
  {
    name: "deduplicate keeps the earliest of copies that are close in time",
    build(root) {
      const input = labels(root, VISITS);
      return flatten([
        texts(input.apply(deduplicate({ by: ([key]) => key.text, within: "2s" })), "near "),
        texts(input.keys().apply(deduplicate()), "ever "),
      ]);
    },
    expected: ["near [a first]", "near [a next]", "near [b only]", "ever a", "ever b"],
  },
  {
    name: "sortByEventTime and latest go by event time within a window",
    build(root) {
      const input = labels(root, VISITS).window(fixedWindows("10s"));
      return flatten([
        texts(input.apply(sortByEventTime())),
        texts(input.apply(latestPerKey())),
        texts(input.values().apply(latest())),
      ]);
    },
    expected: [
      "[a [first second third]]",
      "[a [next]]",
      "[b [only]]",
      "[a third]",
      "[a next]",
      "[b only]",
      "third",
      "next",
    ],
  },
  {
    name: "inner and outer joins give every combination, and null for a missing side",
    build(root) {
      const side = (pairs: [string, string][]) => asLabels(root.create(pairs));
      const left = side([
        ["a", "1"],
        ["a", "2"],
        ["b", "3"],
      ]);
      const right = side([
        ["a", "x"],
        ["c", "y"],
      ]);
      return flatten([
        texts(left.apply(innerJoin(right)), "inner "),
        texts(left.apply(leftJoin(right)), "left "),
        texts(left.apply(rightJoin(right)), "right "),
        texts(left.apply(fullJoin(right)), "full "),
      ]);
    },
    expected: [
      ...["inner", "left", "right", "full"].flatMap((kind) => [`${kind} [a [1 x]]`, `${kind} [a [2 x]]`]),
      ...["left [b [3 null]]", "full [b [3 null]]", "right [c [null y]]", "full [c [null y]]"],
    ],
  },
  {
    name: "interval and session joins match by distance in event time",
    build(root) {
      const views = labels(root, [["a", "view", 10_000]]);
      const clicks = labels(
        root,
        [8_999, 9_000, 15_000, 15_001].map((time) => ["a", `${time}`, time]),
      );
      const sessions = views.apply(sessionJoin(clicks, { gap: "2s" })).reshuffle();
      return flatten([
        texts(views.apply(intervalJoin(clicks, { before: "1s", after: "5s" }))),
        texts(
          sessions.map(([, [left, right]], { window }) => `${spanOf(window)} ${left}: ${right.map(String).sort()}`),
        ),
      ]);
    },
    expected: ["[a [view 9000]]", "[a [view 15000]]", "8.999-12 view: 8999,9000", "15-17.001 : 15000,15001"],
  },
  {
    name: "a fan-out changes no result",
    build(root) {
      const numbers = root.create(oneTo(100)).reshuffle();
      const parity = numbers.keyBy((n) => (n % 2 ? "odd" : "even"));
      return flatten([
        texts(parity.combinePerKey(mean(), { fanout: (key) => (key === "odd" ? 4 : 1) })),
        texts(numbers.combineGlobally(sum(), { fanout: 3 })),
      ]);
    },
    expected: ["[odd 50]", "[even 51]", "5050"],
  },
  {
    name: "approximate counts and quantiles are within their stated error",
    build(root) {
      const numbers = root
        .create([1, 2])
        .reshuffle()
        .flatMap(() => oneTo(10_000));
      const distinct = numbers.combineGlobally(approximateDistinct()).map((n) => ({ distinct: n }));
      const quantiles = numbers.combineGlobally(approximateQuantiles([0, 0.5, 1])).map((all) => ({ quantiles: all }));
      return distinct.flatten(quantiles);
    },
    check(elements) {
      const { distinct, quantiles } = Object.assign({}, ...elements.map(({ value }) => value));
      assert.ok(Math.abs(distinct - 10_000) <= 300, `${distinct} distinct`);
      assert.ok(Math.abs(quantiles[1] - 5_000) <= 50, `a median of ${quantiles[1]}`);
      assert.deepEqual([quantiles[0], quantiles[2]], [1, 10_000]);
    },
  },
  {
    name: "the library works on a stream, and a fan-out counts each value once under an accumulating trigger",
    build(root) {
      const first = testStream<[string, string]>()
        .add(pairAt(2, "k", "view"))
        .add(pairAt(1, "k", "view"))
        .add(pairAt(4, "k", "click"));
      const input = asLabels(
        root.apply(
          first
            .watermark(20_000)
            .add(pairAt(5, "k", "click"))
            .add(pairAt(30, "k", "view")),
        ),
      );
      const only = (text: string) => input.filter(([, value]) => value.text === text);
      const windowed = only("view").window(fixedWindows("10s"));
      const counts = input
        .mapValues(() => 1)
        .window(fixedWindows("10s"), {
          trigger: afterWatermark({ late: afterCount(1) }),
          allowedLateness: "1m",
          accumulation: "accumulating",
        });
      return flatten([
        texts(
          windowed.apply(groupIntoBatches({ maxCount: 2 })).map(([, batch]) => batch.length),
          "batch ",
        ),
        texts(only("view").apply(deduplicate({ within: "5s" })), "unique "),
        texts(only("view").apply(intervalJoin(only("click"), { after: "2s" })), "match "),
        texts(counts.combinePerKey(sum(), { fanout: 4 }).values(), "count "),
      ]);
    },
    check(elements) {
      // A runner may let the late element into the second round's on-time pane, which then is 4 and not 3.
      assertSameElements(
        elements.map(({ value }) => value).filter((text) => text !== "count 3"),
        ["batch 2", "batch 1", "unique [k view]", "unique [k view]", "match [k [view click]]", "count 4", "count 1"],
      );
    },
  },
];
