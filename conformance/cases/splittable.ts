import assert from "node:assert/strict";
import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import {
  asValue,
  count,
  fixedWindows,
  output,
  type PCollection,
  type RestrictionTracker,
  slidingWindows,
  splitRange,
  splittable,
  timestamped,
} from "../../sdk/index.js";
import type { Case } from "../case.js";
import { assertSameElements } from "../verdict.js";
import { range } from "./numbers.js";

/** How long a source waits for a sign from another part of its job. */
const PATIENCE_MS = 90_000;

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

/** Counts in fixed windows, and leaves a file behind once a count has come out. */
function countAndSignal(elements: PCollection<number>, signal: string, size = 10_000): PCollection<number> {
  return elements
    .window(fixedWindows(size))
    .combineGlobally(count())
    .map((total) => {
      writeFileSync(signal, "");
      return total;
    });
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
  {
    name: "an idle source that moves its watermark lets a window close, though no runner splits it",
    feature: "Unbounded splittable DoFns",
    build(root, { directory }) {
      const signal = join(directory, "counted");
      const source = splittable({
        unbounded: true,
        watermark: "manual",
        restriction: (_: null) => ({ start: 0, end: Infinity, deadline: Date.now() + PATIENCE_MS }),
        async *process(_, { restriction, claim, advanceWatermark, checkpointed }) {
          for (let offset = restriction.start; offset < 3; offset++) {
            if (!claim(offset)) return;
            yield timestamped(offset, offset * 1_000);
          }
          advanceWatermark(20_000);
          while (!checkpointed.aborted && !existsSync(signal)) await sleep(20);
          assert.ok(Date.now() < restriction.deadline, "The window did not close while the source was running.");
          if (existsSync(signal)) claim(Infinity);
        },
      });
      return countAndSignal(root.create([null]).apply(source), signal);
    },
    expected: [3],
  },
  {
    name: "a watermark that follows the outputs closes earlier windows and no later one",
    feature: "Unbounded splittable DoFns",
    build(root, { directory }) {
      const signal = join(directory, "counted");
      const times = [1_000, 9_000, 12_000, 13_000, 19_000];
      const source = splittable({
        unbounded: true,
        watermark: "monotonic",
        restriction: (_: null) => ({ start: 0, end: times.length, deadline: Date.now() + PATIENCE_MS }),
        *process(_, { restriction, claim, resumeAfter }) {
          assert.ok(Date.now() < restriction.deadline, "The first window did not close while the source was running.");
          for (let offset = restriction.start; offset < 3 || existsSync(signal); offset++) {
            if (!claim(offset)) return;
            yield timestamped(offset, times[offset] ?? 0);
          }
          resumeAfter("100ms");
        },
      });
      return countAndSignal(root.create([null]).apply(source), signal);
    },
    expected: [2, 3],
  },
  {
    name: "a restriction that is far ahead does not make the outputs of a slow one late",
    feature: "Unbounded splittable DoFns",
    build(root, { directory }) {
      const signal = join(directory, "counted");
      const source = splittable({
        unbounded: true,
        watermark: "manual",
        restriction: (_name: string) => ({ start: 0, end: 3, deadline: Date.now() + PATIENCE_MS }),
        async *process(name, { restriction: { start, deadline }, claim, advanceWatermark, resumeAfter }) {
          assert.ok(Date.now() < deadline, "The window did not close while the source was running.");
          if (name === "slow") {
            await sleep(400);
            if (claim(start)) yield timestamped(start, start);
            advanceWatermark(start);
            return resumeAfter("150ms");
          }
          advanceWatermark(60_000);
          if (existsSync(signal)) claim(Infinity);
          else resumeAfter("20ms");
        },
      });
      return countAndSignal(root.create(["ahead", "slow"]).apply(source), signal);
    },
    expected: [3],
  },
  {
    name: "a wall-clock watermark closes a window that no later output follows",
    feature: "Unbounded splittable DoFns",
    build(root, { directory }) {
      const signal = join(directory, "counted");
      const source = splittable({
        unbounded: true,
        watermark: "wallClock",
        restriction: (_: null) => ({ start: 0, end: 2, deadline: Date.now() + PATIENCE_MS }),
        *process(_, { restriction, claim, resumeAfter }) {
          assert.ok(Date.now() < restriction.deadline, "The window did not close while the source was running.");
          if (restriction.start === 0 && claim(0)) yield timestamped(0, Date.now());
          if (existsSync(signal)) claim(Infinity);
          else resumeAfter("100ms");
        },
      });
      return countAndSignal(root.create([null]).apply(source), signal, 500);
    },
    expected: [1],
  },
];
