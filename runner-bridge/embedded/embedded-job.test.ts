import { setTimeout as sleep } from "node:timers/promises";
import {
  afterCount,
  afterProcessingTime,
  asIterable,
  asMultimap,
  count,
  fixedWindows,
  globalWindow,
  repeatedly,
  sessionWindows,
  splittable,
  state,
  timer,
  timestamped,
} from "beamline";
import { collect, collectWindowed, testStream } from "beamline/testing";
import { describe, expect, it, vi } from "vitest";
import { openAndStart } from "../run.js";

const range = (length) => [...Array(length).keys()];
const ascending = (numbers) => [...numbers].sort((a, b) => a - b);
const start = async (build) => (await openAndStart({ build }, {}, {})).job;
const eventually = (condition) => vi.waitUntil(condition, { timeout: 60_000, interval: 5 });

const offsets = (end, more = {}) =>
  splittable({
    restriction: () => ({ start: 0, end }),
    async *process(_, { restriction, claim }) {
      for (let offset = restriction.start; claim(offset); offset++) {
        if (offset % 10 === 0) await sleep(0);
        yield timestamped(offset, offset);
      }
    },
    ...more,
  });
const endless = (more) => offsets(Number.POSITIVE_INFINITY, { unbounded: true, watermark: "monotonic", ...more });

describe("a grouping that does not fit in memory", () => {
  const spilling = { runnerOptions: { memory_bytes: 4_096 } };

  it("gives every key all its values, a key far larger than the rest included", async () => {
    const keyOf = (n) => (n % 2 === 0 ? "hot" : n % 1_000);
    const groups = await collect((root) => root.create(range(20_000)).keyBy(keyOf).groupByKey(), spilling);
    const expected = new Map();
    for (const n of range(20_000)) expected.set(keyOf(n), [...(expected.get(keyOf(n)) ?? []), n]);
    expect(groups).toHaveLength(501);
    expect(new Map(groups.map(([key, values]) => [key, ascending(values)]))).toEqual(expected);
  });

  it("merges sessions", async () => {
    const times = range(3_000).filter((n) => n % 1_000 < 900);
    const sessions = await collectWindowed(
      (root) =>
        root
          .create(times.toReversed())
          .withTimestamps((n) => n)
          .keyBy((n) => n % 10)
          .window(sessionWindows(11))
          .groupByKey(),
      spilling,
    );
    expect(sessions).toHaveLength(30);
    for (const { value, window } of sessions) {
      expect([value[1].length, window.start % 1_000, window.end - window.start]).toEqual([90, value[0], 901]);
    }
  });

  it("says where it could not spill", async () => {
    vi.stubEnv("TMPDIR", "/no/such/folder");
    const collecting = collect((root) => root.create(range(2_000)).reshuffle(), spilling);
    await expect(collecting.finally(vi.unstubAllEnvs)).rejects.toThrow(/cannot spill to \/no\/such\/folder.*TMPDIR/);
  });
});

it("serves a side input of many pages", async () => {
  const [seen] = await collect((root) => {
    const side = root.create(range(3_000)).map((n) => [n % 2, `${n}`.padEnd(1_000)]);
    return root
      .create([0])
      .map(
        async (_, { sideInputs }) => [
          (await sideInputs.all.toArray()).length,
          (await sideInputs.byKey.get(1)).map(Number),
        ],
        { sideInputs: { all: asIterable(side), byKey: asMultimap(side) } },
      );
  });
  expect([seen[0], ascending(seen[1])]).toEqual([3_000, range(1_500).map((n) => 2 * n + 1)]);
});

describe("chaos", () => {
  it("cuts, splits and retries bundles, yet commits each element and each count once", async () => {
    let calls = 0;
    for (const chaos of range(12)) {
      const chunks = [];
      const build = (root) =>
        root
          .create([0])
          .apply(offsets(60))
          .reshuffle()
          .map((n, { metrics }) => {
            calls++;
            metrics.counter("seen").inc();
            return n;
          });
      const hooks = { capture: {}, onCapture: (_, bytes) => chunks.push(bytes) };
      const { job, construction } = await openAndStart({ build }, { chaos }, hooks);
      await job.wait();
      expect(ascending(chunks.flatMap(construction.captures[0].decode).map(({ value }) => value))).toEqual(range(60));
      expect((await job.metrics()).counters).toMatchObject([{ name: "seen", value: 60 }]);
    }
    expect(calls).toBeGreaterThan(12 * 60);
  });

  it("takes back the state and timers of a discarded attempt", async () => {
    const stream = testStream();
    for (const n of range(4))
      stream.add(...range(6).map((key) => ({ value: [key % 2, 1], timestamp: n * 10 }))).watermark(n * 10 + 6);
    const build = (root) =>
      root.apply(stream).parDo({
        state: { total: state.value(), all: state.bag() },
        timers: { report: timer.eventTime() },
        process([, n], { state, timers, timestamp }) {
          state.total.set((state.total.get() ?? 0) + n);
          state.all.add(n);
          timers.report.set(timestamp + 5);
        },
        onTimer: {
          async *report({ key, state }) {
            yield `${key}: ${state.total.get()} ${(await state.all.toArray()).length}`;
            state.all.clear();
          },
        },
      });
    const expected = [0, 1].flatMap((key) => [3, 6, 9, 12].map((total) => `${key}: ${total} 3`)).sort();
    for (const chaos of range(12)) expect((await collect(build, { chaos })).sort()).toEqual(expected);
  });
});

describe("a source with no end", () => {
  it("closes windows by its watermark, and on a drain flushes the rest", async () => {
    let read = 0;
    const counts = [];
    const job = await start((root) =>
      root
        .create([0])
        .apply(endless({ checkpointEvery: 20 }))
        .map(() => ["k", read++])
        .window(fixedWindows(25))
        .combinePerKey(count())
        .map(([, n]) => counts.push(n)),
    );
    await eventually(() => counts.length > 0);
    await job.drain();
    await job.wait();
    expect(await job.state()).toBe("drained");
    expect([counts[0], counts.reduce((a, b) => a + b)]).toEqual([25, read]);
  });

  it("lets processing-time timers and triggers fire by the real clock while it is idle", async () => {
    const panes = [];
    const idle = endless({
      *process(_, { restriction, claim, resumeAfter }) {
        if (claim(restriction.start)) yield timestamped(["k", 0], 0);
        return resumeAfter("1h");
      },
    });
    const job = await start((root) =>
      root
        .create([0])
        .apply(idle)
        .parDo({
          state: { beats: state.value() },
          timers: { beat: timer.processingTime() },
          process: (_, { timers }) => timers.beat.setAfter(2),
          onTimer: {
            *beat({ state, timers }) {
              state.beats.set((state.beats.get() ?? 0) + 1);
              if (state.beats.get() < 50) timers.beat.setAfter(2);
              else yield ["k", 50];
            },
          },
        })
        .window(globalWindow(), { trigger: repeatedly(afterProcessingTime(20)) })
        .groupByKey()
        .map(([, values], { pane }) => panes.push([pane.timing, ...values])),
    );
    await eventually(() => panes.length > 0);
    await job.cancel();
    expect(panes).toEqual([["early", 50]]);
  });

  it("stops reading while a later step is stuck, and shows its metrics meanwhile", async () => {
    let bundles = 0;
    let release;
    const stuck = new Promise((resolve) => {
      release = resolve;
    });
    const job = await start((root) =>
      root
        .create([0])
        .apply(endless({ checkpointEvery: 5 }))
        .parDo({ startBundle: () => void bundles++, process: (n) => [[0, n]] })
        .window(globalWindow(), { trigger: repeatedly(afterCount(1)) })
        .groupByKey()
        .map((_, { metrics }) => {
          metrics.counter("entered").inc();
          return stuck;
        }),
    );
    await eventually(async () => (await job.metrics()).counters.length > 0);
    await sleep(300);
    // One bundle's output is being processed, and one more waits.
    expect(bundles).toBeLessThanOrEqual(3);
    release();
    await eventually(() => bundles > 5);
    await job.cancel();
    expect(await job.state()).toBe("cancelled");
  });
});

it("finalizes a bundle before the job ends", async () => {
  const finalized = [];
  await collect((root) =>
    root.create([1, 2]).parDo({
      finalizes: true,
      process: (n, { onFinalize }) => onFinalize(() => sleep(20).then(() => finalized.push(n))),
    }),
  );
  expect(ascending(finalized)).toEqual([1, 2]);
});
