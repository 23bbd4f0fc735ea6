import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, it } from "vitest";
import { TRANSFORM_URNS } from "../../proto/urns.js";
import { count, fixedWindows, slidingWindows, sum, timestamped } from "../../sdk/index.js";
import { range } from "../cases/numbers.js";
import { inProcess } from "./fixtures/rig.js";

const double = (input) => input.map((n) => n * 2, { name: "Double" });
const inSecond = (index) => ({ timestamp: index * 1000, windows: [{ start: index * 1000, end: index * 1000 + 1000 }] });

describe("async steps", () => {
  const slowDouble = (options) => (input) =>
    input.window(fixedWindows("1s")).map(
      async (n, context) => {
        await sleep(n % 3);
        if (n === 1050) throw new Error("not fifty");
        return [n * 2, context.timestamp];
      },
      { name: "Slow", ...options },
    );

  it.each([{}, { concurrency: 16 }])(
    "keep each input's time and window, and end before the bundle does, with %o",
    async (options) => {
      const rig = await inProcess(slowDouble(options));
      const bundle = rig.bundle("Slow");
      await bundle.run(
        range(100).map((n) => n + 1),
        inSecond,
      );
      expect(bundle.outputs()).toMatchObject(range(100).map((n) => ({ value: [2 * n + 2, n * 1000], ...inSecond(n) })));

      const failing = rig.bundle("Slow");
      await failing.run(
        range(100).map((n) => n + 1001),
        inSecond,
      );
      expect(await failing.failure()).toMatch(/^Step "Slow" failed: not fifty\n {4}at .*steps\.test\.ts:\d+:\d+\)?$/);
      expect(rig.failures).toEqual([{ kind: "bundle", report: await failing.failure() }]);
    },
  );

  it("never have more calls in flight than their concurrency, and reach it", async () => {
    let [running, most] = [0, 0];
    const call = async (n) => {
      most = Math.max(most, ++running);
      await sleep(n % 4);
      running--;
      return n;
    };
    const bundle = (await inProcess((input) => input.map(call, { name: "Call", concurrency: 5 }))).bundle("Call");
    await bundle.run(range(60));
    expect([most, bundle.values()]).toEqual([5, range(60)]);
  });

  it("take in what an earlier step's finishBundle emits", async () => {
    const rig = await inProcess((input) =>
      input
        .parDo({ name: "Last", process() {}, finishBundle: () => [1, 2] })
        .map(async (n) => n, { name: "Call", concurrency: 4 }),
    );
    const bundle = rig.bundle("Last", "Call");
    await bundle.run([]);
    expect(bundle.values()).toEqual([1, 2]);
  });

  it("are aborted, with generators closed and instances torn down, when their bundle fails", async () => {
    const events = [];
    const rig = await inProcess((input) =>
      input
        .parDo({
          name: "Source",
          *process() {
            try {
              for (let n = 0; ; n++) yield n;
            } finally {
              events.push("closed");
            }
          },
          teardown: ({ signal }) => void events.push(`teardown, aborted: ${signal.aborted}`),
        })
        .map(
          async (n, { signal }) => {
            if (n === 1) throw new Error("second");
            await sleep(60_000, undefined, { signal }).catch(() => events.push("aborted"));
          },
          { name: "Call", concurrency: 2 },
        ),
    );
    const bundle = rig.bundle("Source", "Call");
    await bundle.run([0]);
    expect(await bundle.failure()).toMatch(/^Step "Call" failed: second/);
    expect(events.sort()).toEqual(["aborted", "closed", "teardown, aborted: false"]);
  });
});

describe("mistakes in a step", () => {
  it.each([
    [{ process: () => "text" }, /It returned a string, where its outputs were expected/],
    [{ process: async () => 5 }, /It returned a number/],
    [{ process: () => [timestamped(1, 999)] }, /before its input .* allowedSkew/],
    [{ process: () => [timestamped(1, 1500.5)] }, /whole number of milliseconds; got 1500.5/],
    [{ process() {}, finishBundle: () => [1] }, /finishBundle needs a window/],
    [{ process: (_, { onFinalize }) => onFinalize(() => {}) }, /must declare finalizes: true/],
    [{ process: (_, { metrics }) => metrics.counter("c").inc(0.5) }, /The metric "c" takes whole numbers; got 0.5/],
    [{ process() {}, startBundle: () => Promise.reject(new RangeError("early")) }, /RangeError: early/],
  ])("are named with it: %#", async (step, problem) => {
    const rig = await inProcess((input) => double(input.window(fixedWindows("1s")).parDo({ name: "Wrong", ...step })));
    const bundle = rig.bundle("Wrong", "Double");
    await bundle.run([1], () => inSecond(1));
    expect(await bundle.failure()).toMatch(/^Step "Wrong" failed: /);
    expect(await bundle.failure()).toMatch(problem);
  });
});

describe("the parts of a combine", () => {
  const part = (rig, urn, ...steps) => {
    const stage = { ...rig.stage(...steps), id: urn };
    stage.transforms[steps.at(-1)].spec.urn = urn;
    return rig.bundleOf(stage);
  };

  it("pre-combine for each key and window, at the window's end", async () => {
    const rig = await inProcess((input) =>
      input.window(slidingWindows("2s", "1s"), { name: "Slide" }).combinePerKey(sum(), { name: "Sum" }),
    );
    const bundle = part(rig, TRANSFORM_URNS.combinePerKeyPrecombine, "Slide", "Sum:Keyed", "Sum");
    await bundle.run(
      [
        [{ id: 1 }, 1],
        [{ id: 1 }, 10],
        ["b", 100],
      ],
      (index) => ({ timestamp: index * 1000 }),
    );
    const seen = bundle
      .outputs()
      .map(({ value, timestamp, windows }) => JSON.stringify([windows[0].start, timestamp, value]));
    expect(seen.sort()).toEqual([
      '[-1000,999,[{"id":1},1]]',
      '[0,1999,[{"id":1},11]]',
      '[1000,2999,["b",100]]',
      '[1000,2999,[{"id":1},10]]',
      '[2000,3999,["b",100]]',
    ]);
  });

  it("convert values to accumulators", async () => {
    const rig = await inProcess((input) => input.combinePerKey(count(), { name: "Count" }));
    const bundle = part(rig, TRANSFORM_URNS.combinePerKeyConvertToAccumulators, "Count");
    await bundle.run([
      ["a", "x"],
      ["a", "y"],
    ]);
    expect(bundle.values()).toEqual([
      ["a", 1],
      ["a", 1],
    ]);
  });

  it("refuse a function that is async", async () => {
    const fn = { create: () => 0, add: async (a, b) => a + b, merge: (a, b) => a + b, extract: (a) => a };
    const rig = await inProcess((input) => input.combinePerKey(fn, { name: "Sum" }));
    const bundle = part(rig, TRANSFORM_URNS.combinePerKeyPrecombine, "Sum");
    await bundle.run([["a", 1]]);
    expect(await bundle.failure()).toMatch(/^Step "Sum" failed: A CombineFn's functions must be synchronous/);
  });
});
