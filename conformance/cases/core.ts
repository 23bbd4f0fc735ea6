import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { z } from "zod";
import {
  asIterable,
  coders,
  coGroupByKey,
  count,
  fixedWindows,
  flatten,
  MIN_TIMESTAMP,
  max,
  mean,
  min,
  type PCollection,
  type Root,
  shared,
  sum,
  top,
} from "../../sdk/index.js";
import type { Case } from "../case.js";
import { assertSameElements } from "../verdict.js";
import { ascending, range } from "./numbers.js";

/** Characters in an element that is over a data message's megabyte. */
const LARGE = 1_200_000;

const sortedGroups = <K>(groups: PCollection<[K, number[]]>): PCollection<[K, number[]]> => groups.mapValues(ascending);

const scores = (root: Root): PCollection<[string, number]> =>
  root.create([
    ["a", 1],
    ["b", 10],
    ["a", 2],
    ["a", 6],
    ["b", -4],
  ]);

class Money {
  readonly #cents: number;
  constructor(cents: number) {
    this.#cents = cents;
  }
  get cents(): number {
    return this.#cents;
  }
}

const moneyCoder = coders.custom({
  name: "money:v1",
  encode: (money: Money) => Buffer.from(String(money.cents)),
  decode: (bytes) => new Money(Number(Buffer.from(bytes).toString())),
});

const VALUES: readonly unknown[] = [
  null,
  undefined,
  true,
  -0,
  1.5,
  Number.NaN,
  2n ** 70n,
  "",
  "\ufeffné 🎭",
  new Date(86_400_000),
  Uint8Array.of(0, 255),
  new Map([[1, "one"]]),
  new Set(["x"]),
  { nested: [{ deep: undefined }] },
];

/** Creating, mapping, flattening, grouping and combining in the global window. */
export const coreCases: readonly Case[] = [
  {
    name: "map, flatMap and filter run in turn",
    build: (root) =>
      root
        .create(["a b", "", "c"])
        .flatMap((line) => line.split(" "))
        .filter((word) => word !== "")
        .map((word) => word.toUpperCase()),
    expected: ["A", "B", "C"],
  },
  {
    name: "flatMap takes any iterable",
    build: (root) =>
      root.create([1, 3]).flatMap((n): Iterable<number> => (n === 1 ? new Set([n, 2]) : Int32Array.of(n, 4))),
    expected: [1, 2, 3, 4],
  },
  {
    name: "a transform may add no step, and hand back its input",
    build: (root) =>
      root
        .create(["as it was"])
        .apply((input) => input)
        .reshuffle(),
    expected: ["as it was"],
  },
  {
    name: "a closure keeps its local variables",
    build(root) {
      function scaled(): PCollection<number> {
        const factor = 3;
        return root.create([1, 2]).map((n) => n * factor);
      }
      return scaled();
    },
    expected: [3, 6],
  },
  {
    name: "created elements are at the exact start of time in the global window",
    build: (root) => root.create([1]).reshuffle(),
    check: (elements) =>
      assert.deepEqual(
        elements.map(({ timestamp }) => timestamp),
        [MIN_TIMESTAMP],
      ),
  },
  {
    name: "an empty collection stays empty",
    build: (root) => root.create<[string, number]>([]).groupByKey(),
    expected: [],
  },
  {
    name: "the default coder carries JavaScript values through a shuffle",
    feature: "Coders",
    build: (root) =>
      root
        .create(VALUES)
        .keyBy(() => 0)
        .groupByKey()
        .flatMap(([, values]) => values),
    expected: VALUES,
  },
  {
    name: "keys are compared by value, whatever the order of their properties",
    feature: "Coders",
    build: (root) =>
      root
        .create<[unknown, number]>([
          [{ a: 1, b: 2 }, 1],
          [{ b: 2, a: 1 }, 2],
          [1, 4],
          ["1", 8],
          [0, 16],
          [-0, 32],
        ])
        .combinePerKey(sum())
        .values(),
    expected: [3, 4, 8, 48],
  },
  {
    name: "rows are grouped as keys and as values",
    feature: "Coders",
    build(root) {
      const Sale = z.object({ item: z.string(), units: z.int(), note: z.string().nullable() });
      const sales = root
        .create([
          { item: "a", units: -1, note: null },
          { item: "a", units: -1, note: null },
          { item: "b", units: 2, note: "x" },
        ])
        .withSchema(Sale);
      return sales
        .distinct()
        .keyBy(({ item }) => item)
        .groupByKey();
    },
    expected: [
      ["a", [{ item: "a", units: -1, note: null }]],
      ["b", [{ item: "b", units: 2, note: "x" }]],
    ],
  },
  {
    name: "a custom coder carries class instances",
    feature: "Coders",
    build: (root) =>
      root
        .create([5, 7])
        .map((cents) => new Money(cents))
        .withCoder(moneyCoder)
        .reshuffle()
        .keyBy(() => "all")
        .groupByKey()
        .flatMap(([, amounts]) => amounts.map(({ cents }) => cents)),
    expected: [5, 7],
  },
  {
    name: "standard coders carry 64-bit integers exactly",
    feature: "Coders",
    build: (root) =>
      root
        .create<[string, bigint]>([
          ["k", 2n ** 63n - 1n],
          ["l", -(2n ** 63n)],
        ])
        .withCoder(coders.kv(coders.string, coders.bigint))
        .groupByKey(),
    expected: [
      ["k", [2n ** 63n - 1n]],
      ["l", [-(2n ** 63n)]],
    ],
  },
  {
    name: "flatten joins collections, also one with itself and ones with different coders",
    build(root) {
      const ones = root.create([1]);
      return flatten([ones, ones, root.create([2]).withCoder(coders.int), root.create<number>([])]).reshuffle();
    },
    expected: [1, 1, 2],
  },
  {
    name: "a flatten feeds two consumers and another flatten",
    build(root) {
      const both = root.create([1]).flatten(root.create([2]));
      return flatten([both, both.map((n) => n * 10), both.combineGlobally(sum())]);
    },
    expected: [1, 2, 10, 20, 3],
  },
  {
    name: "a flatten joins an input that can be fused with one that cannot",
    build(root) {
      const shuffled = root.create([1]).reshuffle();
      return flatten([shuffled, shuffled.map((n) => n * 2), root.create([3])]);
    },
    expected: [1, 2, 3],
  },
  {
    name: "partition sends each element to one part",
    build(root) {
      const { main, odd } = root.create(range(5)).partition(["main", "odd", "unused"], (n) => (n % 2 ? "odd" : "main"));
      return main.flatten(odd.map((n) => -n));
    },
    expected: [0, 2, 4, -1, -3],
  },
  {
    name: "reshuffle keeps timestamps and windows",
    build: (root) =>
      root
        .create([1_000, 61_000])
        .withTimestamps((time) => time)
        .window(fixedWindows("1m"))
        .reshuffle(),
    check: (elements) =>
      assertSameElements(
        elements.map(({ timestamp, window }) => [timestamp, window.start]),
        [
          [1_000, 0],
          [61_000, 60_000],
        ],
      ),
  },
  {
    name: "groupByKey gathers each key's values",
    feature: "Grouping",
    build: (root) => sortedGroups(scores(root).groupByKey()),
    expected: [
      ["a", [1, 2, 6]],
      ["b", [-4, 10]],
    ],
  },
  {
    name: "a grouping of nothing gives nothing",
    feature: "Grouping",
    build: (root) =>
      scores(root)
        .filter(() => false)
        .groupByKey(),
    expected: [],
  },
  {
    name: "elements larger than a message's buffer pass through a grouping and a side input",
    feature: "Grouping",
    build(root) {
      const large = root.create(["a", "b", "a"]).map((letter): [string, string] => [letter, letter.repeat(LARGE)]);
      const lengthOf = (texts: readonly string[]): number => texts.join("").length / LARGE;
      return large
        .groupByKey()
        .map(async ([key, texts], { sideInputs }) => [key, lengthOf(texts), lengthOf(await sideInputs.all.toArray())], {
          sideInputs: { all: asIterable(large.values()) },
        });
    },
    expected: [
      ["a", 2, 3],
      ["b", 1, 3],
    ],
  },
  {
    name: "a grouping follows a grouping",
    feature: "Grouping",
    build: (root) =>
      root
        .create(range(1_000))
        .keyBy((n) => n % 100)
        .groupByKey()
        .map(([key, values]) => [key % 2, values.length])
        .combinePerKey(sum()),
    expected: [
      [0, 500],
      [1, 500],
    ],
  },
  {
    name: "coGroupByKey gives every key of every input",
    feature: "Grouping",
    build: (root) =>
      coGroupByKey({
        scores: scores(root),
        names: root.create([
          ["a", "Ace"],
          ["c", "Cub"],
        ]),
      }).mapValues((group) => ({ ...group, scores: ascending(group.scores) })),
    expected: [
      ["a", { scores: [1, 2, 6], names: ["Ace"] }],
      ["b", { scores: [-4, 10], names: [] }],
      ["c", { scores: [], names: ["Cub"] }],
    ],
  },
  {
    name: "distinct compares by value",
    feature: "Grouping",
    build: (root) => root.create([{ id: 1 }, { id: 2 }, { id: 1 }]).distinct(),
    expected: [{ id: 1 }, { id: 2 }],
  },
  {
    name: "the standard combiners work per key",
    feature: "Combining",
    build(root) {
      const pairs = scores(root);
      const fns = Object.entries({ count: count(), sum: sum(), mean: mean(), min: min(), max: max(), top: top(2) });
      return flatten(
        fns.map(([name, fn]) =>
          pairs.combinePerKey<string, number, unknown, unknown>(fn).map(([key, result]) => `${name} ${key} ${result}`),
        ),
      );
    },
    expected: [
      "count a 3",
      "count b 2",
      "sum a 9",
      "sum b 6",
      "mean a 3",
      "mean b 3",
      "min a 1",
      "min b -4",
      "max a 6",
      "max b 10",
      "top a 6,2",
      "top b 10,-4",
    ],
  },
  {
    name: "a global combine gives one result, also of nothing",
    feature: "Combining",
    build: (root) =>
      flatten([root.create(range(101)).combineGlobally(sum()), root.create<number>([]).combineGlobally(count())]),
    expected: [5_050, 0],
  },
  {
    name: "a CombineFn has an accumulator coder of its own",
    feature: "Combining",
    build: (root) =>
      scores(root)
        .reshuffle()
        .combinePerKey({
          create: () => new Money(0),
          add: (total, cents) => new Money(total.cents + cents),
          merge: (total, other) => new Money(total.cents + other.cents),
          extract: (total) => total.cents,
          accumulatorCoder: moneyCoder,
        }),
    expected: [
      ["a", 9],
      ["b", 6],
    ],
  },
  {
    name: "once, assets and shared resources reach the worker",
    feature: "Assets and shared resources",
    build(root, { directory }) {
      const file = join(directory, "greeting.txt");
      const token = root.once("token", () => {
        const random = String(Math.random());
        writeFileSync(file, random);
        return random;
      });
      const path = root.asset(file);
      const text = shared(() => ({ content: readFileSync(path, "utf8") }));
      return root.create([token]).map((created) => [created === text().content, new Set([text(), text()]).size === 1]);
    },
    expected: [[true, true]],
  },
  {
    name: "an error names the step, the message and the source line",
    feature: "Errors",
    build: (root) =>
      root
        .create([1, 2])
        .reshuffle()
        .map(
          (n) => {
            if (n === 2) throw new RangeError("two is too many");
            return n;
          },
          { name: "Judge" },
        ),
    fails: /^Step ".*\/Judge" failed: RangeError: two is too many\n.*cases.core\.[jt]s:\d+/,
  },
];
