import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { asValue, output, type RestrictionTracker, slidingWindows, splitRange, splittable } from "../../sdk/index.js";
import type { Case } from "../case.js";
import { assertSameElements } from "../verdict.js";
import { range } from "./numbers.js";

/** A restriction that is no range: the names still to be visited. */
function listTracker(names: readonly string[]): RestrictionTracker<readonly string[], string> {
  let claimed = 0;
  let own = names;
  return {
    get restriction() {
      return own;
    },
    tryClaim: (name) => own[claimed] === name && ++claimed > 0,
    trySplit(fraction) {
      const at = claimed + Math.floor((own.length - claimed) * fraction);
      if (at >= own.length) return undefined;
      const residual = own.slice(at);
      own = own.slice(0, at);
      return { primary: own, residual };
    },
    checkDone: () => assert.equal(claimed, own.length),
  };
}

export const splittableCases: readonly Case[] = [
  {
    name: "initial splits cover each element's restriction once",
    feature: "Bounded splittable DoFns",
    build: (root) =>
      root.create([0, 1, 25]).apply(
        splittable({
          restriction: (end) => ({ start: 0, end }),
          split: (_end, whole) => splitRange(whole, 4),
          *process(end, { restriction, claim }) {
            for (let offset = restriction.start; claim(offset); offset++) yield `${offset} of ${end}`;
          },
        }),
      ),
    expected: ["0 of 1", ...range(25).map((offset) => `${offset} of 25`)],
  },
  {
    name: "a source reads a side input, to make its restriction and to process it",
    feature: "Side inputs of splittable DoFns",
    build: (root) =>
      root.create(["n"]).apply(
        splittable({
          sideInputs: { total: asValue(root.create([2])) },
          restriction: (_name, { sideInputs }) => ({ start: 0, end: sideInputs.total }),
          *process(name, { restriction: { start }, claim, resumeAfter, sideInputs }) {
            if (claim(start)) yield `${name}${start} of ${sideInputs.total}`;
            resumeAfter(0);
          },
        }),
      ),
    expected: ["n0 of 2", "n1 of 2"],
  },
  {
    name: "a bounded source resumes where it stopped, and not before its delay is over",
    feature: "Bounded splittable DoFns",
    build: (root) =>
      root.create([3]).apply(
        splittable({
          restriction: (end) => ({ start: 0, end }),
          // The delay is asked for before the claim, so that it also covers whatever a runner splits off.
          process(_end, { restriction, claim, resumeAfter }) {
            resumeAfter("300ms");
            return claim(restriction.start) ? [[restriction.start, Date.now()]] : [];
          },
        }),
      ),
    check(elements) {
      const visits = elements.map(({ value }) => value as [number, number]).sort(([a], [b]) => a - b);
      assert.deepEqual(
        visits.map(([offset]) => offset),
        [0, 1, 2],
      );
      const waits = visits.slice(1).map(([, time], index) => time - (visits[index]?.[1] ?? 0));
      assert.ok(
        waits.every((wait) => wait >= 290),
        `It waited ${waits} ms.`,
      );
    },
  },
  {
    name: "a source that is slower to start than its checkpoints still advances",
    feature: "Bounded splittable DoFns",
    build: (root) =>
      root.create([3]).apply(
        splittable({
          checkpointEvery: "20ms",
          restriction: (end) => ({ start: 0, end }),
          async *process(_end, { restriction, claim }) {
            await sleep(60);
            for (let offset = restriction.start; claim(offset); offset++) yield [offset, restriction.start];
          },
        }),
      ),
    expected: range(3).map((offset) => [offset, offset]),
  },
  {
    name: "a source has its own tracker, an instance and a tagged output",
    feature: "Bounded splittable DoFns",
    build(root) {
      const { main, skipped } = root.create(["a,-b,c,d"]).apply(
        splittable({
          outputs: { skipped: output<string>() },
          setup: () => ({ separator: "," }),
          restriction: (list, { instance }): readonly string[] => list.split(instance.separator),
          tracker: (names) => listTracker(names),
          *process(_list, { restriction, claim, resumeAfter, outputs }) {
            for (const name of restriction.slice(0, 2)) {
              if (!claim(name)) return;
              yield name.startsWith("-") ? outputs.skipped(name) : `${name}!`;
            }
            resumeAfter(0);
          },
        }),
      );
      return main.flatten(skipped.map((name) => `skipped ${name}`));
    },
    expected: ["a!", "skipped -b", "c!", "d!"],
  },
  {
    name: "an element in two windows is read to its end in each",
    feature: "Bounded splittable DoFns",
    build: (root) =>
      root
        .create([2])
        .withTimestamps(() => 7_000)
        .window(slidingWindows("10s", "5s"))
        .apply(
          splittable({
            restriction: (end) => ({ start: 0, end }),
            *process(_end, { restriction, claim, resumeAfter }) {
              if (claim(restriction.start)) yield restriction.start;
              resumeAfter(0);
            },
          }),
        ),
    check: (elements) =>
      assertSameElements(
        elements.map(({ value, timestamp, window }) => [value, timestamp, window.start]),
        [0, 5_000].flatMap((start) => range(2).map((offset) => [offset, 7_000, start])),
      ),
  },
];
