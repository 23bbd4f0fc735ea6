import { setTimeout as sleep } from "node:timers/promises";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { z } from "zod";
import { collect, collectWindowed, testStream } from "../../runner-bridge/testing/index.js";
import { fixedWindows, flatten, sessionWindows, state, sum, timer } from "../index.js";

const at = (timestamp, value = 0, key = "k") => ({ value: [key, value], timestamp });
const oneElement = (root) => root.create([["k", 1]]).withTimestamps(() => 1_000);
const inMinutes = (step) =>
  collect((root) =>
    oneElement(root)
      .window(fixedWindows("1m"))
      .parDo({ name: "S", ...step }),
  );
const withTimers = (process) => ({
  timers: { event: timer.eventTime(), clock: timer.processingTime() },
  process: (_element, { timers }) => void process(timers),
  onTimer: { event() {}, clock() {} },
});

describe("bad input", () => {
  it.each([
    [(t) => t.event.set(60_000), /"event" was set for .*01:00.000Z, but its window expires at .*window\.end - 1/],
    [(t) => t.event.set(2_000, { outputTimestamp: 2_001 }), /after it fires at/],
    [(t) => t.event.set(2_000, { outputTimestamp: 999 }), /before the current time .* allowedSkew/],
    [(t) => t.clock.setAfter(1, { outputTimestamp: 60_000 }), /after its window expires at/],
    [(t) => t.event.set(new Date(0)), /whole milliseconds; got a Date\. Call \.getTime\(\)/],
    [(t) => t.event.set(1.5), /whole milliseconds; got 1\.5/],
    [(t) => t.clock.setAfter("soon"), /The delay of the timer "clock" must be a duration/],
    [(t) => t.event.clear({ tag: 7 }), /string as its tag; got 7/],
  ])("refuses a timer that the model forbids, with the cure: %#", async (process, message) => {
    const error = await inMinutes(withTimers(process)).catch((thrown) => thrown);
    expect(error.message).toMatch(message);
    expect(error.message).toContain('Step "S"');
  });

  it("says to add timestamps when a timer is set from an element that has none", async () => {
    const step = withTimers((timers) => timers.event.setAfter("1h"));
    await expect(collect((root) => root.create([["k", 1]]).parDo(step))).rejects.toThrow("Add .withTimestamps");
  });

  it("refuses unkeyed input and merging windows", async () => {
    const step = { name: "S", state: { n: state.value() }, process() {} };
    await expect(collect((root) => root.create(["x"]).parDo(step))).rejects.toThrow(/"S" uses state.*keyBy/);
    const inSessions = (root) => oneElement(root).window(sessionWindows(5)).parDo(step);
    await expect(collect(inSessions)).rejects.toThrow(/"S" uses state in merging windows/);
  });

  it("refuses a value that could not be stored, although bounded input stores nothing", async () => {
    const storing = (spec, value) => inMinutes({ state: { s: spec }, process: (_e, { state }) => state.s.set(value) });
    await expect(storing(state.value(), new URL("file:///"))).rejects.toThrow(/"s" cannot store a value.*URL/);
    await expect(storing(state.value(z.object({ n: z.int() })), { n: 0.5 })).rejects.toThrow(/fit its schema \(n: /);
  });

  it("refuses a declaration that is no schema or coder, or a schema that transforms", () => {
    expect(() => state.value(0)).toThrow("state.value takes a zod schema, a coder or nothing; got a number");
    expect(() => state.combining(sum)).toThrow("such as sum(); got a function");
    expect(() => state.bag(z.object({ n: z.string().transform(Number) }))).toThrow("cannot transform");
  });

  it("refuses state that is used after its call, and a timer that would keep a finished job alive", async () => {
    const kept = [];
    const keeping = { state: { n: state.value() }, process: (_e, { state }) => void kept.push(state.n) };
    await expect(inMinutes({ ...keeping, finishBundle: () => kept[0]?.set(1) })).rejects.toThrow(
      "Is an await missing?",
    );
    const beat = ({ timers }) => timers.beat.setAfter("1s");
    const heartbeat = { timers: { beat: timer.processingTime() }, process: (_e, c) => beat(c), onTimer: { beat } };
    await expect(inMinutes(heartbeat)).rejects.toThrow(/"beat" keeps being set again.*context\.closing/);
  });
});

describe("in a stream", () => {
  it("processing-time timers follow the virtual clock, and the last one fires early as the input ends", async () => {
    const stream = testStream().wait("5s").add(at(7)).wait("25s");
    const beats = await collectWindowed((root) =>
      root.apply(stream).parDo({
        timers: { beat: timer.processingTime() },
        process: (_element, { timers }) => timers.beat.setAfter("10s"),
        onTimer: {
          *beat({ timers, fireTime, closing }) {
            if (!closing) timers.beat.setAfter("10s");
            yield [fireTime, closing];
          },
        },
      }),
    );
    expect(beats.map(({ value, timestamp }) => [...value, timestamp])).toEqual([
      [15_000, false, 7],
      [25_000, false, 7],
      [35_000, true, 7],
    ]);
  });

  it("a window expires once, after its late elements and pending timers, and later elements are dropped", async () => {
    const stream = testStream().add(at(1, 1)).watermark(15).add(at(2, 2)).watermark(25).add(at(3, 4)).wait("2h");
    const outputs = await collectWindowed((root) =>
      root
        .apply(stream)
        .window(fixedWindows(10), { allowedLateness: 10 })
        .parDo({
          state: { total: state.combining(sum()) },
          timers: { zLast: timer.eventTime(), clock: timer.processingTime() },
          process([, n], { state, timers }) {
            state.total.add(n);
            timers.zLast.setAfter("1h");
            timers.clock.setAfter("1h");
          },
          onTimer: { zLast: ({ state }) => state.total.add(10), clock: ({ state }) => state.total.add(100) },
          onWindowExpiry: ({ state }) => [state.total.get()],
        }),
    );
    expect(outputs.map(({ value, timestamp }) => [value, timestamp])).toEqual([[113, 9]]);
  });

  it("a time-sorted step gets a late element when it comes", async () => {
    const stream = testStream().add(at(30), at(10)).watermark(20).add(at(5)).watermark(21).add(at(25));
    const step = { timeSorted: true, process: (_element, { timestamp }) => [timestamp] };
    expect(await collect((root) => root.apply(stream).parDo(step))).toEqual([10, 5, 25, 30]);
  });
});

describe.each([false, true])("with largeKeys %s", (largeKeys) => {
  it("a timer that always sets itself again stops at the end of its window", async () => {
    const again = ({ timers }) => timers.tick.setAfter("25s");
    const times = await inMinutes({
      largeKeys,
      timers: { tick: timer.eventTime() },
      process: (_element, context) => again(context),
      onTimer: { tick: (context) => again(context) ?? [context.fireTime] },
    });
    expect(times).toEqual([26_000, 51_000, 59_999]);
  });

  it("a value that cannot be stored fails the job, and makes no dead letter of the next element", async () => {
    const step = { largeKeys, deadLetter: true, state: { s: state.value() } };
    const process = ([, n], { state }) => state.s.set(n === 2 ? Symbol() : n);
    const build = (root) => root.create([1, 2, 3].map((n) => ["k", n])).parDo({ ...step, process }).failed;
    await expect(collect(build)).rejects.toThrow('The state "s" cannot store a value');
  });

  it("a dead letter and an attempt that runs on after its timeout leave no state and no timers", async () => {
    let finishAbandoned = () => {};
    const late = [];
    const outputs = await collect((root) => {
      const { main, failed } = root.create(["ok", "throws", "hangs", "last"].map((value) => ["k", value])).parDo({
        largeKeys,
        deadLetter: true,
        timeout: 200,
        state: { seen: state.value(), all: state.set() },
        timers: { t: timer.eventTime() },
        async process([, value], { state, timers }) {
          const seen = state.seen.get() ?? [];
          seen.push(value);
          state.seen.set(seen);
          state.all.add(value);
          timers.t.set(0, { tag: value });
          if (value === "throws") throw new Error("boom");
          if (value === "last") finishAbandoned();
          if (value !== "hangs") return;
          await new Promise((resolve) => {
            finishAbandoned = resolve;
          });
          late.push(value);
          state.all.add("too late");
        },
        onTimer: { t: async ({ tag, state }) => [[tag, state.seen.get(), await state.all.toArray()]] },
      });
      return flatten([main, failed.map(({ element }) => element[1])]);
    });
    const kept = ["ok", "last"];
    expect(outputs.sort()).toEqual(["hangs", ["last", kept, kept], ["ok", kept, kept], "throws"]);
    expect(late).toEqual(["hangs"]);
  });

  it("different keys run side by side, and one key never does", async () => {
    const running = new Set();
    let most = 0;
    const pairs = Array.from({ length: 40 }, (_, n) => [Math.floor(n / 10), n]);
    const outputs = await collect((root) =>
      root.create(pairs).parDo({
        largeKeys,
        concurrency: 3,
        state: { unused: state.value() },
        async process([key, n]) {
          expect(running.has(key)).toBe(false);
          most = Math.max(most, running.add(key).size);
          await sleep(1);
          running.delete(key);
          return [n];
        },
      }),
    );
    expect([most, outputs.length]).toEqual([3, 40]);
  });
});

it("finds the same sessions of activity as a plain loop, however a runner cuts and retries its bundles", async () => {
  const GAP = 10;
  const findSessions = (events, largeKeys) =>
    events.parDo({
      largeKeys,
      timeSorted: true,
      state: { times: state.bag() },
      timers: { idle: timer.eventTime() },
      process(_element, { state, timers, timestamp }) {
        state.times.add(timestamp);
        timers.idle.setAfter(GAP);
      },
      onTimer: {
        async *idle({ key, state }) {
          const times = state.times.toArray();
          state.times.clear();
          yield `${key}: ${await times}`;
        },
      },
    });
  const events = fc.array(fc.tuple(fc.constantFrom("a", "b"), fc.nat(200)), { maxLength: 40, size: "max" });
  const property = fc.asyncProperty(events, fc.nat(), async (pairs, chaos) => {
    const expected = ["a", "b"].flatMap((key) => {
      const times = pairs.flatMap(([k, time]) => (k === key ? [time] : [])).sort((a, b) => a - b);
      const text = times.map((time, i) => (i === 0 || time - times[i - 1] > GAP ? `|${key}: ${time}` : `,${time}`));
      return text.join("").split("|").slice(1);
    });
    const stream = testStream();
    for (const [index, [key, time]] of pairs.entries()) {
      stream.watermark(Math.min(...pairs.slice(index).map(([, later]) => later))).add(at(time, 0, key));
    }
    const bounded = (root) => root.create(pairs).withTimestamps(([, time]) => time);
    const ways = [
      (root) => findSessions(bounded(root), false),
      (root) => findSessions(bounded(root), true),
      (root) => findSessions(root.apply(stream), false),
    ];
    for (const way of ways) expect((await collect(way, { chaos })).sort()).toEqual(expected.sort());
  });
  await fc.assert(property, { seed: 11, numRuns: 10 });
});
