import { setTimeout as sleep } from "node:timers/promises";
import { type TestElement, testStream } from "../../runner-bridge/testing/test-stream.js";
import {
  afterCount,
  asIterable,
  asMap,
  asMultimap,
  asValue,
  fixedWindows,
  flatten,
  globalWindow,
  max,
  type PCollection,
  type Root,
  repeatedly,
  slidingWindows,
  sum,
} from "../../sdk/index.js";
import { periodic } from "../../sdk/io/index.js";
import type { Case } from "../case.js";
import { ascending, range } from "./numbers.js";

const PROBES = 50;
const SLOW_SIDE_MS = 1_500;

const atOwnTimes = (root: Root, times: number[]): PCollection<number> => root.create(times).withTimestamps((n) => n);

export const sideInputCases: readonly Case[] = [
  {
    name: "a step reads a value, a default, and all of a large and of an empty collection",
    feature: "Side inputs: value, iterable",
    build(root) {
      const none = root.create<number>([]);
      const sideInputs = {
        factor: asValue(root.create([{ by: 10 }])),
        absent: asValue(none, { default: -1 }),
        many: asIterable(root.create([5_000]).flatMap(range)),
        none: asIterable(none),
      };
      return root.create([1, 2]).map(
        async (n, { sideInputs }) => {
          let total = 0;
          for await (const item of sideInputs.many) total += item;
          return [n * sideInputs.factor.by, sideInputs.absent, total, await sideInputs.none.toArray()];
        },
        { sideInputs },
      );
    },
    expected: [
      [10, -1, 12_497_500, []],
      [20, -1, 12_497_500, []],
    ],
  },
  {
    name: "a step looks up keys by their content in a map and a multimap, and lists them",
    feature: "Side inputs: map, multimap",
    build(root) {
      const names = root.create<[{ x: number; y: number }, string]>([[{ y: 0, x: 1 }, "one"]]);
      const byParity = root.create([2, 4, 5]).keyBy((n) => n % 2);
      return root
        .create([0, 1, 2])
        .map(
          async (n, { sideInputs: { names, byParity } }) => [
            (await names.get({ x: n, y: 0 })) ?? "none",
            await names.has({ x: n, y: 0 }),
            ascending(await byParity.get(n)),
            ascending(await byParity.keys().toArray()),
          ],
          { sideInputs: { names: asMap(names), byParity: asMultimap(byParity) } },
        );
    },
    expected: [
      ["none", false, [2, 4], [0, 1]],
      ["one", true, [5], [0, 1]],
      ["none", false, [], [0, 1]],
    ],
  },
  {
    name: "each main window reads the side input's window in which it ends",
    feature: "Windowed side inputs",
    build(root) {
      const side = atOwnTimes(root, [1, 12, 25]);
      const sideInputs = {
        global: asValue(side.combineGlobally(sum())),
        fixed: asIterable(side.window(fixedWindows(20))),
        sliding: asMultimap(side.keyBy(() => "k").window(slidingWindows(20, 10))),
      };
      return atOwnTimes(root, [3, 23, 43])
        .window(fixedWindows(10))
        .map(
          async (n, { sideInputs }) => [
            n,
            sideInputs.global,
            ascending(await sideInputs.fixed.toArray()),
            ascending(await sideInputs.sliding.get("k")),
          ],
          { sideInputs },
        );
    },
    expected: [
      [3, 38, [1, 12], [1]],
      [23, 38, [25], [12, 25]],
      [43, 38, [], []],
    ],
  },
  {
    name: "a stream waits for all of a bounded side input that is slow to come",
    feature: "Bounded side inputs in streams",
    build(root) {
      const slowly = async (n: number): Promise<number> => sleep(SLOW_SIDE_MS, n);
      // After a grouping the side input's watermark is far ahead of the stream's, although its elements are not there.
      const totals = atOwnTimes(root, [1, 12, 25])
        .keyBy(() => "k")
        .combinePerKey(sum())
        .values()
        .map(slowly);
      const early = atOwnTimes(root, [1, 12]).window(fixedWindows(2 ** 46));
      // Each has a stream of its own, or a runner could fuse the two and make one wait for the other.
      const reading = (side: PCollection<number>, name: string): PCollection<number[]> =>
        root
          .apply(periodic("200ms", { count: 4 }), { name: `${name}Ticks` })
          .window(fixedWindows(10))
          .map(async (_, { sideInputs }) => ascending(await sideInputs.side.toArray()), {
            name,
            sideInputs: { side: asIterable(side) },
          });
      return flatten([reading(totals, "Global"), reading(early, "Windowed")]);
    },
    expected: range(4).flatMap(() => [[38], [1, 12]]),
  },
  {
    name: "a side input that fires again is read afresh",
    feature: "Refreshing side inputs",
    build(root) {
      type Event = { readonly rate: number } | { readonly probe: number };
      const probes = (numbers: number[]): TestElement<Event>[] =>
        numbers.map((probe) => ({ value: { probe }, timestamp: 0 }));
      const stream = testStream<Event>()
        .add({ value: { rate: 1 }, timestamp: 0 })
        .add(...probes([0]))
        .add({ value: { rate: 2 }, timestamp: 0 })
        .add(...probes(range(PROBES + 1).slice(1)));
      const events = root.apply(stream);
      const rate = events
        .flatMap((event) => ("rate" in event ? [event.rate] : []))
        .window(globalWindow(), { trigger: repeatedly(afterCount(1)), accumulation: "accumulating" })
        .combineGlobally(max());
      // The model does not say which pane an element sees, so those that see the old one give the new one time to come.
      return events
        .flatMap((event) => ("probe" in event ? [event.probe] : []))
        .reshuffle()
        .flatMap(
          async (probe, { sideInputs }) => {
            if (sideInputs.rate !== 2) await sleep(probe * 20);
            return probe === PROBES ? [sideInputs.rate] : [];
          },
          { sideInputs: { rate: asValue(rate) } },
        );
    },
    expected: [2],
  },
];
