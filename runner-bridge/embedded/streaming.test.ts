import {
  afterAll,
  afterCount,
  afterEach,
  afterFirst,
  afterProcessingTime,
  afterWatermark,
  asValue,
  fixedWindows,
  globalWindow,
  never,
  repeatedly,
  sessionWindows,
  slidingWindows,
  state,
  sum,
  timer,
} from "beamline";
import { collect, collectWindowed, testStream } from "beamline/testing";
import { describe, expect, it } from "vitest";
import { gather } from "../testing/gather.js";

const at = (timestamp, value) => ({ value, timestamp });
const summed = (root, stream, windows, options) =>
  root
    .apply(stream)
    .keyBy(() => "k")
    .window(windows, options)
    .combinePerKey(sum());
const show = ({ value, pane }) => `${pane.timing} ${value[1]}${pane.isLast ? " last" : ""}`;
const panes = async (stream, options, windows = fixedWindows(10)) =>
  (await collectWindowed((root) => summed(root, stream, windows, options))).map(show);
const oneByOne = (...values) => values.reduce((stream, value) => stream.add(at(1, value)), testStream());

describe("panes", () => {
  const lateOnes = () => testStream().add(at(1, 30)).watermark(10).add(at(2, 50)).add(at(3, 40)).add(at(4, 15));
  const lateTrigger = { trigger: afterWatermark({ late: afterCount(1) }), allowedLateness: "1h" };

  it("gives each late element a pane, and no empty closing one", async () => {
    expect(await panes(lateOnes(), lateTrigger)).toEqual(["onTime 30", "late 50", "late 40", "late 15"]);
  });

  it("accumulates", async () => {
    const options = { ...lateTrigger, accumulation: "accumulating" };
    expect(await panes(lateOnes(), options)).toEqual(["onTime 30", "late 80", "late 120", "late 135"]);
  });

  it("fires on time only once the watermark reaches the window's end", async () => {
    const stream = testStream().add(at(1, 1)).watermark(9).add(at(2, 2)).watermark(10).add(at(3, 4));
    expect(await panes(stream, {})).toEqual(["onTime 3 last"]);
  });

  it("counts the elements that come after their window has expired or closed", async () => {
    const stream = testStream().add(at(21, 1), at(22, 2), at(23, 4)).watermark(15).add(at(1, 8), at(2, 16));
    const options = { trigger: afterCount(2), allowedLateness: 5 };
    const { gathered, job } = await gather({ build: (root) => summed(root, stream, fixedWindows(10), options) }, {});
    expect(gathered.get(undefined).map(show)).toEqual(["early 3 last"]);
    expect((await job.metrics()).counters).toMatchObject([{ name: "droppedDueToLateness", value: 3 }]);
  });

  it("merges sessions that have fired when a late element bridges them", async () => {
    const stream = testStream().add(at(0, 5), at(15, 7)).watermark(30).add(at(8, 9));
    const options = { ...lateTrigger, accumulation: "accumulating" };
    const results = await collectWindowed((root) => summed(root, stream, sessionWindows(10), options));
    expect(results.map((result) => [show(result), result.window, result.pane.index])).toEqual([
      ["onTime 5", { start: 0, end: 10 }, 0],
      ["onTime 7", { start: 15, end: 25 }, 0],
      ["late 21", { start: 0, end: 25 }, 0],
    ]);
  });

  it("drops an element only from those sliding windows that have expired", async () => {
    const stream = testStream().watermark(10).add(at(7, 1));
    const results = await collectWindowed((root) => summed(root, stream, slidingWindows(10, 5), {}));
    expect(results.map(({ window }) => window)).toEqual([{ start: 5, end: 15 }]);
  });

  it("holds the watermark for the earliest element, so that a second grouping gets it in time", async () => {
    const stream = testStream().add(at(3, 1)).watermark(8).add(at(9, 2)).watermark(10);
    const results = await collectWindowed((root) =>
      summed(root, stream, fixedWindows(10), { timestampCombiner: "earliest" })
        .window(fixedWindows(5))
        .combinePerKey(sum()),
    );
    expect(results).toMatchObject([{ value: ["k", 3], window: { start: 0, end: 5 }, pane: { timing: "onTime" } }]);
  });
});

describe("triggers", () => {
  it.each([
    ["repeatedly", repeatedly(afterCount(2)), ["early 3", "early 12", "onTime 16 last"]],
    ["afterEach", afterEach(afterCount(1), afterCount(3)), ["early 1", "early 14 last"]],
    ["afterFirst", afterFirst(afterCount(3), afterCount(2)), ["early 3 last"]],
    ["afterAll", afterAll(afterCount(3), afterCount(2)), ["early 7 last"]],
    ["orFinally", repeatedly(afterCount(2)).orFinally(afterCount(3)), ["early 3", "early 4 last"]],
    ["never", never(), ["onTime 31 last"]],
  ])("%s", async (_, trigger, expected) => {
    expect(await panes(oneByOne(1, 2, 4, 8, 16), { trigger })).toEqual(expected);
  });

  it("counts a delay from the pane's first element, on the virtual clock", async () => {
    const stream = testStream().add(at(1, 1)).wait("59m").add(at(2, 2)).wait("1m").add(at(3, 4)).wait("59m");
    const trigger = afterWatermark({ early: afterProcessingTime("1h") });
    expect(await panes(stream, { trigger })).toEqual(["early 3", "onTime 4 last"]);
  });

  it("passes on in one pane all that an earlier grouping's clock fired together", async () => {
    const stream = testStream().add(at(1, 1), at(1, 2)).wait("10s").add(at(1, 4)).wait("10s");
    const results = await collectWindowed((root) =>
      root
        .apply(stream)
        .keyBy((n) => n)
        .window(globalWindow(), { trigger: repeatedly(afterProcessingTime("10s")) })
        .combinePerKey(sum())
        .map(([, n]) => ["all", n])
        .combinePerKey(sum()),
    );
    expect(results.filter(({ pane }) => pane.timing === "early").map(show)).toEqual(["early 3", "early 4"]);
  });

  it("gives each unconnected stream a clock of its own", async () => {
    const options = { trigger: repeatedly(afterProcessingTime("10s")) };
    const { waiting, hurried } = await collectWindowed((root) => ({
      waiting: summed(root, testStream().add(at(1, 1)).wait("1h").add(at(1, 2)), fixedWindows(10), options),
      hurried: summed(root, oneByOne(1, 2, 4), fixedWindows(10), options),
    }));
    expect([waiting.map(show), hurried.map(show)]).toEqual([["early 1", "onTime 2 last"], ["onTime 7 last"]]);
  });
});

describe("timers", () => {
  const keyed = (root, stream) => root.apply(stream).keyBy(() => "k");

  it("fires a key's timers in order of time, also those that a callback sets or clears", async () => {
    const fired = await collect((root) =>
      keyed(root, oneByOne(0)).parDo({
        timers: { ring: timer.eventTime() },
        process(_, { timers }) {
          for (const time of [40, 10, 30]) timers.ring.set(time, { tag: `at ${time}` });
        },
        onTimer: {
          *ring({ fireTime, timers }) {
            if (fireTime === 10) timers.ring.set(20, { tag: "new" });
            if (fireTime === 20) timers.ring.clear({ tag: "at 30" });
            yield fireTime;
          },
        },
      }),
    );
    expect(fired).toEqual([10, 20, 40]);
  });

  it("stops the clock at each processing-time timer during a wait", async () => {
    const fired = await collect((root) =>
      keyed(root, oneByOne(0).wait("35s").add(at(2, "stop"))).parDo({
        timers: { beat: timer.processingTime() },
        process([, value], { timers }) {
          if (value === "stop") timers.beat.clear();
          else timers.beat.setAfter("10s");
        },
        onTimer: {
          *beat({ fireTime, timers }) {
            timers.beat.setAfter("10s");
            yield fireTime;
          },
        },
      }),
    );
    expect(fired).toEqual([10_000, 20_000, 30_000]);
  });

  it("keeps from a stateful step the elements of expired windows", async () => {
    const stream = testStream().add(at(1, "a")).watermark(10).add(at(2, "late"), at(11, "b"));
    const seen = await collect((root) =>
      keyed(root, stream)
        .window(fixedWindows(10))
        .parDo({ state: { unused: state.value() }, process: ([, value]) => [value] }),
    );
    expect(seen).toEqual(["a", "b"]);
  });
});

describe("side inputs of a stream", () => {
  const sort = (events, kind) => events.filter(([tag]) => tag === kind).map(([, value]) => value);

  it("holds elements back until their window of the side input is ready", async () => {
    const stream = testStream()
      .add(at(1, ["main", "a"]), at(11, ["main", "b"]), at(21, ["main", "c"]), at(2, ["side", 1]))
      .add(at(3, ["side", 2]), at(12, ["side", 4]))
      .watermark(10)
      .add(at(13, ["side", 8]));
    const joined = await collect((root) => {
      const events = root.apply(stream).window(fixedWindows(10));
      const totals = sort(events, "side")
        .keyBy(() => 0)
        .combinePerKey(sum())
        .map(([, total]) => total);
      const sideInputs = { total: asValue(totals, { default: 0 }) };
      return sort(events, "main").map((name, context) => `${name}${context.sideInputs.total}`, { sideInputs });
    });
    expect(joined).toEqual(["a3", "b12", "c0"]);
  });

  it("refreshes with each pane", async () => {
    const stream = oneByOne(["main", "a"], ["side", 1], ["main", "b"], ["side", 2], ["main", "c"]);
    const joined = await collect((root) => {
      const events = root.apply(stream).window(globalWindow(), { trigger: repeatedly(afterCount(1)) });
      const latest = sort(events, "side")
        .keyBy(() => 0)
        .combinePerKey(sum())
        .map(([, total]) => total);
      const sideInputs = { latest: asValue(latest) };
      return sort(events, "main").map((name, context) => `${name}${context.sideInputs.latest}`, { sideInputs });
    });
    expect(joined).toEqual(["a1", "b1", "c2"]);
  });
});
