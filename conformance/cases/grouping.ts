import {
  asIterable,
  coGroupByKey,
  count,
  flatten,
  max,
  mean,
  min,
  type PCollection,
  type Root,
  sum,
  top,
} from "../../sdk/index.js";
import type { Case } from "../case.js";
import { ascending, range } from "./numbers.js";

/** Characters in an element that is over a data message's megabyte. */
const LARGE = 1_200_000;

const scores = (root: Root): PCollection<[string, number]> =>
  root.create([
    ["a", 1],
    ["b", 10],
    ["a", 2],
    ["a", 6],
    ["b", -4],
  ]);

/** Grouping and combining in the global window. */
export const groupingCases: readonly Case[] = [
  {
    name: "groupByKey gathers each key's values",
    feature: "Grouping",
    build: (root) => scores(root).groupByKey().mapValues(ascending),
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
          sideInputs: { all: asIterable(large.filter(([key]) => key === "b").values()) },
        });
    },
    expected: [
      ["a", 2, 1],
      ["b", 1, 1],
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
];
