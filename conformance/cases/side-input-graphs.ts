import { asIterable, asMap, asMultimap, asValue, coders, flatten, type PCollection } from "../../sdk/index.js";
import type { Case } from "../case.js";
import { ascending, range } from "./numbers.js";

const feature = "Side inputs: value, iterable";

/** Side inputs in graphs that are hard for a runner to fuse and to schedule. */
export const sideInputGraphCases: readonly Case[] = [
  {
    name: "a step reads its own input from the side, as it is and after a grouping",
    feature,
    build(root) {
      const numbers = root.create([1, 2]);
      const grouped = flatten([numbers])
        .keyBy((n) => n * 10)
        .groupByKey()
        .keys();
      return numbers.flatMap(
        async (n, { sideInputs }) => {
          const others = [...(await sideInputs.itself.toArray()), ...(await sideInputs.grouped.toArray())];
          return others.map((other) => `${n}+${other}`);
        },
        { sideInputs: { itself: asIterable(numbers), grouped: asIterable(grouped) } },
      );
    },
    expected: ["1+1", "1+2", "1+10", "1+20", "2+1", "2+2", "2+10", "2+20"],
  },
  {
    name: "readers of one collection wait for each other's outputs as side inputs",
    feature,
    build(root) {
      const one = root.create([1]);
      const terms: [PCollection<number>, PCollection<number>, ...PCollection<number>[]] = [one, one];
      for (const _ of range(3)) {
        const sideInputs = { last: asValue(terms[0]), before: asValue(terms[1]) };
        terms.unshift(one.map((n, { sideInputs: { last, before } }) => n * (last + before), { sideInputs }));
      }
      return flatten(terms);
    },
    expected: [1, 1, 2, 3, 5],
  },
  {
    name: "a flatten of different coders is a side input, and its parts go on to a grouping and another flatten",
    feature,
    build(root) {
      const plain = root.create<[string, number]>([["a", 1]]);
      const coded = root.create<[string, number]>([["b", 2]]).withCoder(coders.kv(coders.string, coders.int));
      const both = flatten([plain, coded]);
      const seen = root
        .create([0])
        .map(async (_, { sideInputs }) => (await sideInputs.both.toArray()).sort().join(" "), {
          sideInputs: { both: asIterable(both) },
        });
      return flatten<unknown>([both, seen, coded.groupByKey()]);
    },
    expected: [["a", 1], ["b", 2], "a,1 b,2", ["b", [2]]],
  },
  {
    name: "two steps in a row read one collection by key and whole, and its groups as a map",
    feature: "Side inputs: map, multimap",
    build(root) {
      const byParity = root.create([1, 2, 3]).keyBy((n) => n % 2);
      const sideInputs = {
        byKey: asMultimap(byParity),
        whole: asIterable(byParity),
        groups: asMap(byParity.groupByKey()),
      };
      const look = (input: PCollection<[number, string[]]>): PCollection<[number, string[]]> =>
        input.map(
          async ([key, seen], { sideInputs: { byKey, whole, groups } }): Promise<[number, string[]]> => {
            const found = [await byKey.get(key), (await groups.get(key)) ?? []].map(ascending).join(" ");
            return [1 - key, [...seen, `${found} of ${(await whole.toArray()).length}`]];
          },
          { sideInputs },
        );
      return look(look(root.create<[number, string[]]>([[0, []]]))).values();
    },
    expected: [["2 2 of 3", "1,3 1,3 of 3"]],
  },
];
