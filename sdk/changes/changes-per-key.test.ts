import fc from "fast-check";
import { expect, it, vi } from "vitest";
import { collect, collectWindowed, testStream } from "../../runner-bridge/testing/index.js";
import { constructPipeline } from "../graph/construct.js";
import {
  afterCount,
  afterWatermark,
  coders,
  definePipeline,
  fixedWindows,
  globalWindow,
  repeatedly,
  sessionWindows,
  slidingWindows,
  sum,
} from "../index.js";
import { play, streamEvents, windowOptions } from "./fixtures/random-streams.js";

const LATE = { trigger: afterWatermark({ late: afterCount(1) }), allowedLateness: "1h" };
const at = (seconds, value) => ({ value: ["k", value], timestamp: seconds * 1_000 });
const signed = ({ kind, value }) => (kind === "add" ? value : -value);

/** The changes in the order in which the next step gets them. */
async function changesOf(stream, windows, options, fn = sum(), run = {}) {
  const seen = [];
  await collect(
    (root) =>
      root
        .apply(stream)
        .window(windows, options)
        .changesPerKey(fn)
        .map((it) => seen.push(it)),
    run,
  );
  return seen;
}

/** What stands once all changes are applied in order. Each retraction must find its add. */
function standingAfter(changes) {
  const standing = new Map();
  for (const { kind, key, value, window } of changes) {
    const id = `${key} ${window.start}-${window.end}`;
    expect(standing.get(id), `${kind} of ${id}`).toBe(kind === "add" ? undefined : value);
    if (kind === "add") standing.set(id, value);
    else standing.delete(id);
  }
  return [...standing].map(([id, value]) => `${id} ${value}`).sort();
}

it.each(["discarding", "accumulating"])("retracts before it adds, with %s windows", async (accumulation) => {
  const stream = testStream().add(at(1, 30)).watermark(11_000).add(at(2, 50)).add(at(3, 40)).add(at(4, 15));
  const changes = await changesOf(stream, fixedWindows("10s"), { ...LATE, accumulation });
  expect(changes.map(signed)).toEqual([30, -30, 80, -80, 120, -120, 135]);
});

it("retracts both sessions that a late element bridges", async () => {
  const stream = testStream().add(at(0, 5), at(15, 7)).watermark(30_000).add(at(8, 9));
  expect((await changesOf(stream, sessionWindows("10s"), LATE)).slice(2)).toEqual([
    { kind: "retract", key: "k", value: 5, window: { start: 0, end: 10_000 } },
    { kind: "retract", key: "k", value: 7, window: { start: 15_000, end: 25_000 } },
    { kind: "add", key: "k", value: 21, window: { start: 0, end: 25_000 } },
  ]);
});

it("retracts an early result long after its own window would have expired, if the session has grown", async () => {
  const stream = testStream().add(at(0, 1)).add(at(1, 2)).add(at(10, 4)).watermark(19_000);
  const changes = await changesOf(stream, sessionWindows("10s"), { trigger: afterWatermark({ early: afterCount(2) }) });
  expect(changes.map(signed)).toEqual([3, -3, 7]);
});

it.each([
  ["the global window", globalWindow()],
  ["sessions", sessionWindows("1s")],
])("retracts a result as it was, though its accumulator has changed since, in %s", async (_, windows) => {
  const push = (list, ...values) => {
    list.push(...values);
    return list;
  };
  const toList = {
    create: () => [],
    add: (list, n) => push(list, n),
    merge: (a, b) => push(a, ...b),
    extract: (a) => a,
  };
  const stream = testStream().add(at(0, 1)).add(at(0, 2));
  const changes = await changesOf(stream, windows, { trigger: repeatedly(afterCount(1)) }, toList);
  expect(changes.map(({ kind, value }) => `${kind} ${value}`)).toEqual(["add 1", "retract 1", "add 1,2"]);
});

it("keeps the coders of keys and accumulators", async () => {
  class Box {
    constructor(n) {
      this.n = n;
    }
  }
  const boxes = coders.custom({ name: "box", encode: ({ n }) => Uint8Array.of(n), decode: ([n]) => new Box(n) });
  const add = (box, n) => new Box(box.n + n);
  const fn = {
    create: () => new Box(0),
    add,
    merge: (a, b) => add(a, b.n),
    extract: ({ n }) => n,
    accumulatorCoder: boxes,
  };
  const { fixed, sessions } = await collect((root) => {
    const pairs = root
      .apply(testStream().add(at(0, 1)).add(at(0, 2)))
      .map(([, n]) => [new Box(7), n])
      .withCoder(coders.kv(boxes, coders.int));
    const changes = (windows) => pairs.window(windows).changesPerKey(fn);
    return { fixed: changes(fixedWindows("1s")), sessions: changes(sessionWindows("1s")) };
  });
  const expected = [{ kind: "add", key: new Box(7), value: 3, window: { start: 0, end: 1_000 } }];
  expect(fixed).toStrictEqual(expected);
  expect(sessions).toStrictEqual(expected);
});

it("gives each change the window and pane of the firing that caused it", async () => {
  const stream = testStream().add(at(0, 5)).watermark(30_000).add(at(8, 9));
  const changes = await collectWindowed((root) =>
    root.apply(stream).window(sessionWindows("10s"), LATE).changesPerKey(sum()),
  );
  expect(
    changes.map(({ value, timestamp, window, pane }) => [signed(value), timestamp, window.end, pane.timing]),
  ).toEqual([
    [5, 9_999, 10_000, "onTime"],
    [-5, 17_999, 18_000, "late"],
    [14, 17_999, 18_000, "late"],
  ]);
});

it("comes to the same result whatever the order of a window's panes, and forgets it once it has expired", async () => {
  const build = (root) => void root.apply(testStream()).window(fixedWindows(10), LATE).changesPerKey(sum());
  const { program } = await constructPipeline(definePipeline({ build }), { options: {} });
  const { process, stateful } = program.step(Buffer.from("ChangesPerKey/Replace"));
  const property = fc.property(fc.shuffledSubarray([30, 50, 40, 15], { minLength: 4 }), (arriving) => {
    let stored;
    const state = {
      standingV1: { get: () => stored, set: (value) => (stored = value), clear: () => (stored = undefined) },
    };
    const context = { state, timers: { forget: { set: vi.fn() } }, timestamp: 9 };
    const changes = arriving.flatMap((pane) => process([["k", [0, 10]], pane], context));
    expect(standingAfter(changes.map(({ value }) => value))).toEqual(["k 0-10 135"]);
    expect(context.timers.forget.set.mock.calls).toEqual([[3_600_010]]);
    stateful.onTimer.forget(context);
    expect(stored).toBeUndefined();
  });
  fc.assert(property, { seed: 1, numRuns: 30 });
});

/** The answer by the model: late elements are dropped, and a session that has expired merges no more. */
function batchAnswer(sent, windows, lateness) {
  let groups = [];
  for (const { key, value, timestamp, watermark } of sent) {
    const isLive = ({ end }) => end - 1 + lateness >= watermark;
    for (const own of windows.assign(timestamp).filter(isLive)) {
      const joins = (it) => (windows.merge ? it.start < own.end && own.start < it.end : it.start === own.start);
      const parts = [{ ...own, value }, ...groups.filter((it) => it.key === key && isLive(it) && joins(it))];
      const [start, end] = [Math.min(...parts.map((it) => it.start)), Math.max(...parts.map((it) => it.end))];
      groups = groups.filter((it) => !parts.includes(it));
      groups.push({ key, start, end, value: parts.reduce((total, it) => total + it.value, 0) });
    }
  }
  return groups.map(({ key, start, end, value }) => `${key} ${start}-${end} ${value}`).sort();
}

it("sums to the batch answer over the elements that were not dropped as late", async () => {
  const windowFns = fc.constantFrom(sessionWindows(8), sessionWindows(4), fixedWindows(20), slidingWindows(20, 10));
  const property = fc.asyncProperty(streamEvents, windowFns, windowOptions, async (events, windows, options) => {
    const { stream, sent } = play(events);
    const changes = await changesOf(stream, windows, options);
    expect(standingAfter(changes)).toEqual(batchAnswer(sent, windows, options.allowedLateness));
  });
  await fc.assert(property, { seed: 1, numRuns: Number(process.env.RUNS ?? 40) });
});
