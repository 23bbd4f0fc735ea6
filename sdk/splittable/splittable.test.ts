import { setTimeout as sleep } from "node:timers/promises";
import { definePipeline, splittable } from "beamline";
import { run } from "beamline/runner";
import { collect } from "beamline/testing";
import { describe, expect, test, vi } from "vitest";
import { defaultCoder } from "../coders/default-coder.js";
import { decodeFromBytes, encodeToBytes } from "../coders/encoding.js";
import { doubleCoder, intCoder, kvCoder, stringCoder } from "../coders/standard.js";
import { initialSplitCoder, restrictionAndStateCoder } from "./splittable-parts.js";

const counting = {
  name: "Count",
  restriction: (end) => ({ start: 0, end }),
  *process(_end, { restriction, claim }) {
    for (let offset = restriction.start; claim(offset); offset++) yield offset;
  },
};

describe("a mistake in a source names its step and the cure", () => {
  test.each([
    [{ restriction: undefined }, /"Count\/Process".*needs a restriction function/],
    [{ state: {} }, /"Count\/Process".*cannot have state/],
    [{ watermark: "auto" }, /"Count\/Process" needs watermark to be "manual"/],
    [{ stableInput: true }, /cannot have stableInput/],
    [{ restrictionCoder: {} }, /needs restrictionCoder to be one of coders/],
    [{ checkpointEvery: 0 }, /checkpointEvery of step "Count\/Process" must be longer/],
    [{ restriction() {} }, /"Count\/Split".*restriction returned nothing/s],
    [{ restriction: () => "page-1" }, /"Count\/Split".*needs its own tracker/s],
    [{ restriction: () => ({ start: 0, end: Infinity }) }, /"Count\/Split".*must declare unbounded: true/s],
    [{ split: (_end, range) => range }, /"Count\/Split".*split must return or yield restrictions/s],
    [{ size: () => -1 }, /"Count\/Split".*0 or more; got -1/s],
    [{ process: (_end, { claim }) => void claim(0) }, /"Count\/Process".*\[1, 3\) unclaimed/s],
    [{ process: (_end, { advanceWatermark }) => advanceWatermark(1) }, /"Count\/Process".*watermark: "manual"/s],
    [{ process: (_end, { resumeAfter }) => resumeAfter("soon") }, /"Count\/Process".*resumeAfter must be a duration/s],
  ])("mistake %#", async (change, message) => {
    await expect(collect((root) => root.create([3]).apply(splittable({ ...counting, ...change })))).rejects.toThrow(
      message,
    );
  });
});

test("every instance that is set up is torn down, and each bundle is finalized", async () => {
  const open = new Set();
  const acknowledged = [];
  const source = splittable({
    ...counting,
    finalizes: true,
    setup() {
      const instance = {};
      open.add(instance);
      return instance;
    },
    *process(_end, { restriction: { start }, claim, resumeAfter, onFinalize, instance }) {
      if (claim(start)) yield open.has(instance);
      onFinalize(() => void acknowledged.push(start));
      resumeAfter(0);
    },
    teardown: ({ instance }) => void open.delete(instance),
  });
  expect(await collect((root) => root.create([3]).apply(source))).toEqual([true, true, true]);
  expect([acknowledged.sort(), open.size]).toEqual([[0, 1, 2], 0]);
});

describe("a drain", () => {
  async function drained(change) {
    const seen = [];
    const source = splittable({
      unbounded: true,
      restriction: (end) => ({ start: 0, end }),
      async *process(_end, { restriction, claim }) {
        for (let offset = restriction.start; claim(offset); offset++) {
          yield offset;
          await sleep(2);
        }
      },
      checkpointEvery: "10ms",
      ...change,
    });
    const build = (root) =>
      void root
        .create([Infinity])
        .apply(source)
        .map((offset) => seen.push(offset));
    const job = await run(definePipeline({ build }));
    await vi.waitUntil(() => seen.length > 3, { timeout: 60_000, interval: 1 });
    await job.drain();
    await job.wait();
    expect(seen.toSorted((a, b) => a - b)).toEqual(seen.map((_, index) => index));
    return seen;
  }

  test("ends a restriction that has no end", async () => {
    expect((await drained({})).length).toBeGreaterThan(3);
  });

  test("lets a bounded restriction finish", async () => {
    expect(await drained({ restriction: () => ({ start: 0, end: 100 }) })).toHaveLength(100);
  });

  test("processes what truncate keeps", async () => {
    let last: number;
    const truncate = (_end, { start, end }) => {
      last ??= start + 20;
      return { start, end: Math.min(end, last) };
    };
    expect((await drained({ truncate })).length).toBe(last);
  });
});

test("a restriction in a checkpoint keeps its bytes", () => {
  const coder = kvCoder(
    kvCoder(initialSplitCoder(stringCoder, intCoder), restrictionAndStateCoder(intCoder)),
    doubleCoder,
  );
  const work = [
    [
      ["a", [1, 2]],
      [3, [1, 0]],
    ],
    0.5,
  ];
  const stored =
    "0161" + "01" + "4000000000000000" + "03" + "3ff0000000000000" + "0000000000000000" + "3fe0000000000000";
  expect(Buffer.from(encodeToBytes(coder, work)).toString("hex")).toBe(stored);
  const endless = { start: 7, end: Infinity };
  expect(decodeFromBytes(defaultCoder, encodeToBytes(defaultCoder, endless))).toEqual(endless);
});
