import { z } from "zod";
import { coders, sum } from "../../sdk/index.js";
import type { Case } from "../case.js";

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

/** Each kind of coder, through a shuffle. */
export const coderCases: readonly Case[] = [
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
    name: "a CombineFn has an accumulator coder of its own",
    feature: "Combining",
    build: (root) =>
      root
        .create<[string, number]>([
          ["a", 1],
          ["b", 6],
          ["a", 8],
        ])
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
];
