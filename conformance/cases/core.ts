import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { coders, fixedWindows, flatten, MIN_TIMESTAMP, type PCollection, shared, sum } from "../../sdk/index.js";
import type { Case } from "../case.js";
import { assertSameElements } from "../verdict.js";
import { range } from "./numbers.js";

/** Creating, mapping and flattening, what reaches a worker, and errors. */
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
