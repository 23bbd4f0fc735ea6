import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { fixedWindows, flatten, output, slidingWindows, timestamped, type Window } from "../../sdk/index.js";
import type { Case } from "../case.js";
import { assertSameElements } from "../verdict.js";
import { oneTo } from "./numbers.js";

/** What one step does with each element, whatever the runner makes of bundles. */
export const elementWiseCases: readonly Case[] = [
  {
    name: "setup runs once for an instance, and each element is between startBundle and finishBundle",
    build: (root) =>
      root.create([1, 2, 3]).parDo({
        setup: async () => ({ calls: "", held: [] as number[] }),
        async startBundle({ instance }) {
          await sleep(1);
          instance.calls += "(";
        },
        process(n, { instance }) {
          instance.calls += ".";
          instance.held.push(n);
        },
        *finishBundle({ instance }) {
          instance.calls += ")";
          for (const n of instance.held.splice(0)) yield [n, /^(\(\.*\))+$/.test(instance.calls)];
        },
      }),
    expected: [
      [1, true],
      [2, true],
      [3, true],
    ],
  },
  {
    name: "finishBundle places its outputs in the windows that it kept",
    build: (root) =>
      root
        .create([1_000, 61_000])
        .withTimestamps((time) => time)
        .window(fixedWindows("1m"))
        .parDo({
          setup: () => [] as [number, Window][],
          process: (time, { instance, window }) => void instance.push([time, window]),
          finishBundle: ({ instance }) =>
            instance.splice(0).map(([time, window]) => timestamped(time, time + 1, window)),
        })
        .map((value, { timestamp, window }) => [value, timestamp, window.start]),
    expected: [
      [1_000, 1_001, 0],
      [61_000, 61_001, 60_000],
    ],
  },
  {
    name: "tagged outputs get their own elements, and may go unused or unread",
    build(root) {
      const { main, odd, never } = root.create(oneTo(4)).parDo({
        outputs: { odd: output<string>(), never: output<string>(), unread: output<number>() },
        *process(n, { outputs }) {
          yield n % 2 === 0 ? `even ${n}` : outputs.odd(`odd ${n}`);
          yield outputs.unread(n);
        },
      });
      return flatten([main, odd.map((text) => text.toUpperCase()), never]);
    },
    expected: ["ODD 1", "even 2", "ODD 3", "even 4"],
  },
  {
    name: "an output may move later, and earlier within its allowed skew",
    build: (root) =>
      root
        .create([5_000])
        .withTimestamps((time) => time)
        .parDo({
          allowedSkew: "1s",
          process: (time) => [timestamped("early", time - 1_000), timestamped("late", time + 7)],
        })
        .map((value, { timestamp }) => [value, timestamp]),
    expected: [
      ["early", 4_000],
      ["late", 5_007],
    ],
  },
  {
    name: "an element in several windows is processed once in each",
    build: (root) =>
      root
        .create([2_500])
        .withTimestamps((time) => time)
        .window(slidingWindows("3s", "1s"))
        .map(async (_, { window }) => window.start, { concurrency: 2 }),
    expected: [0, 1_000, 2_000],
  },
  {
    name: "a failing element goes to the dead letters with none of its outputs",
    build(root) {
      const { main, failed } = root.create([1, 2, 3, 4]).parDo({
        name: "Halve",
        deadLetter: true,
        async *process(n) {
          yield `saw ${n}`;
          if (n === 1) throw new RangeError("odd");
          if (n === 3) throw "also odd";
          yield `half ${n / 2}`;
        },
      });
      const described = failed.map(
        ({ element, step, error }) => `${element} ${step.split("/").at(-1)} ${error.name} ${error.message}`,
      );
      return flatten([main, described]);
    },
    expected: ["saw 2", "half 1", "saw 4", "half 2", "1 Halve RangeError odd", "3 Halve Error also odd"],
  },
  {
    name: "concurrent calls keep their own input's time and window",
    build: (root) =>
      root
        .create(oneTo(100))
        .withTimestamps((n) => n * 1_000)
        .window(fixedWindows("1s"))
        .map(
          async (n, context) => {
            await sleep(10 - (n % 10));
            return [n * 2, context.timestamp];
          },
          { concurrency: 25 },
        )
        .map((seen, { timestamp, window }) => [...seen, timestamp, window.start]),
    expected: oneTo(100).map((n) => [n * 2, n * 1_000, n * 1_000, n * 1_000]),
  },
  {
    name: "a call is retried as often as allowed, for the errors that deserve it",
    build(root) {
      const { main, failed } = root.create(["flaky", "broken", "fatal"]).parDo({
        deadLetter: true,
        retry: { attempts: 3, backoff: 1, when: (error) => !String(error).includes("fatal") },
        setup: () => new Map<string, number>(),
        *process(kind, { instance }) {
          const attempt = (instance.get(kind) ?? 0) + 1;
          instance.set(kind, attempt);
          yield `${kind} on attempt ${attempt}`;
          if (kind !== "flaky" || attempt < 3) throw new Error(`${kind} gave up after ${attempt}`);
        },
      });
      return flatten([main, failed.map(({ error }) => error.message)]);
    },
    expected: ["flaky on attempt 3", "broken gave up after 3", "fatal gave up after 1"],
  },
  {
    name: "a call that times out is aborted, and its retry gets a fresh signal",
    build(root) {
      const { main, failed } = root.create(["slow once", "slow always"]).parDo({
        deadLetter: true,
        concurrency: 2,
        timeout: 50,
        retry: { attempts: 2, backoff: 1 },
        setup: () => new Map<string, AbortSignal>(),
        process(kind, { instance, signal }): string[] | Promise<string[]> {
          const earlier = instance.get(kind);
          instance.set(kind, signal);
          if (earlier && kind === "slow once") return [`first aborted ${earlier.aborted}, second ${signal.aborted}`];
          return new Promise(() => {});
        },
      });
      return flatten([main, failed.map(({ element, error }) => `${element}: ${error.name}`)]);
    },
    expected: ["first aborted true, second false", "slow always: TimeoutError"],
  },
  {
    name: "counters, distributions, gauges and string sets reach the submitter",
    feature: "Metrics",
    build: (root) =>
      root.create([3, -1, 10]).map(
        (n, { metrics }) => {
          metrics.counter("seen").inc();
          metrics.counter("total", "app").inc(n);
          metrics.distribution("values").update(n);
          metrics.gauge("constant").set(7);
          metrics.stringSet("signs").add(n < 0 ? "minus" : "plus");
          return n;
        },
        { name: "Measure" },
      ),
    check(_, { metrics }) {
      assertSameElements(metrics.counters, [
        { step: "Measure", namespace: "user", name: "seen", value: 3 },
        { step: "Measure", namespace: "app", name: "total", value: 12 },
      ]);
      assert.deepEqual(metrics.distributions, [
        { step: "Measure", namespace: "user", name: "values", count: 3, sum: 12, min: -1, max: 10 },
      ]);
      assert.deepEqual(
        metrics.gauges.map(({ name, value }) => [name, value]),
        [["constant", 7]],
      );
      assert.deepEqual(
        metrics.stringSets.map(({ values }) => values.toSorted()),
        [["minus", "plus"]],
      );
    },
  },
];
