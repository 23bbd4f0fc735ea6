import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { collect, collectWindowed, testStream } from "../../runner-bridge/testing/index.js";
import {
  afterCount,
  afterFirst,
  afterProcessingTime,
  afterWatermark,
  coders,
  deduplicate,
  fixedWindows,
  fullJoin,
  groupIntoBatches,
  innerJoin,
  intervalJoin,
  latest,
  latestPerKey,
  repeatedly,
  sessionJoin,
  sessionWindows,
  slidingWindows,
  sum,
} from "../index.js";

const at = (timestamp, value) => ({ value: ["k", value], timestamp });

describe("groupIntoBatches", () => {
  it("gives a batch when its first value has waited long enough, and starts the wait anew", async () => {
    const stream = testStream()
      .add(at(1, "a"))
      .wait("6s")
      .add(at(2, "b"))
      .wait("6s")
      .add(at(3, "c"))
      .wait("9s")
      .add(at(4, "d"));
    const batches = await collectWindowed((root) => root.apply(stream).apply(groupIntoBatches({ maxWait: "10s" })));
    expect(batches.map(({ value: [, batch], timestamp }) => `${batch} at ${timestamp}`)).toEqual([
      "a,b at 1",
      "c,d at 3",
    ]);
  });

  it("puts a value that is larger than maxBytes in a batch of its own", async () => {
    const stream = testStream().add(at(1, "a")).add(at(2, "far too long")).add(at(3, "b")).add(at(4, "c"));
    const batches = await collect((root) =>
      root
        .apply(stream)
        .withCoder(coders.kv(coders.string, coders.string))
        .apply(groupIntoBatches({ maxBytes: 5 }))
        .values(),
    );
    expect(batches).toEqual([["a"], ["far too long"], ["b", "c"]]);
  });
});

describe("deduplicate", () => {
  it("forgets an element once the watermark is past its span", async () => {
    const stream = testStream().add(at(100, "x")).watermark(110).add(at(110, "x")).watermark(111).add(at(105, "x"));
    const kept = await collectWindowed((root) => root.apply(stream).apply(deduplicate({ within: 10 })));
    expect(kept.map(({ timestamp }) => timestamp)).toEqual([100, 105]);
  });

  it("forgets by the clock, and does not hold the watermark meanwhile", async () => {
    const stream = testStream()
      .add(at(1, "x"))
      .wait("9s")
      .add(at(2, "x"))
      .watermark(10)
      .add(at(3, "too late"))
      .wait("2s");
    const sums = await collect((root) =>
      root
        .apply(stream.add(at(11, "x")))
        .apply(deduplicate({ within: "10s", clock: "processingTime" }))
        .window(fixedWindows(10))
        .groupByKey()
        .values(),
    );
    expect(sums).toEqual([["x"], ["x"]]);
  });
});

it("latest picks the same one of two simultaneous values in either order, and nothing of none", async () => {
  const results = await collect((root) => {
    const of = (values) =>
      root
        .create(values)
        .withTimestamps(() => 5)
        .apply(latest());
    return { forward: of(["a", "b"]), backward: of(["b", "a"]), none: of([]) };
  });
  expect(results).toEqual({ forward: ["b"], backward: ["b"], none: [] });
});

it("gives nothing for a pane that fires empty", async () => {
  const results = await collect((root) => {
    const pairs = root
      .apply(testStream().add(at(1, "x")))
      .window(fixedWindows(10), { trigger: afterWatermark({ early: afterCount(1) }) });
    return { latest: pairs.apply(latestPerKey()), joined: pairs.apply(fullJoin(pairs.filter(() => false))) };
  });
  expect(results).toEqual({ latest: [["k", "x"]], joined: [["k", ["x", null]]] });
});

it("intervalJoin finds exactly the pairs in range, on a stream and on bounded input", async () => {
  const arrivals = fc.array(fc.tuple(fc.boolean(), fc.nat(4), fc.integer({ min: -3, max: 10 })), {
    minLength: 10,
    maxLength: 25,
  });
  const property = fc.asyncProperty(arrivals, fc.nat(6), fc.nat(6), async (events, before, after) => {
    const stream = testStream();
    let watermark = -20;
    const sent = events.map(([isLeft, advance, ahead], id) => {
      watermark += advance;
      const value = { id, isLeft, time: watermark + ahead };
      stream.watermark(watermark).add(at(value.time, value));
      return value;
    });
    const { streamed, bounded } = await collectWindowed((root) => {
      const joined = (all) => {
        const right = all.filter(([, { isLeft }]) => !isLeft);
        return all.filter(([, { isLeft }]) => isLeft).apply(intervalJoin(right, { before, after, allowedLateness: 3 }));
      };
      const created = root.create(sent).withTimestamps(({ time }) => time);
      return { streamed: joined(root.apply(stream)), bounded: joined(created.keyBy(() => "k")) };
    });
    const matches = (l, r) => l.isLeft && !r.isLeft && r.time >= l.time - before && r.time <= l.time + after;
    const expected = sent.flatMap((l) =>
      sent.filter((r) => matches(l, r)).map((r) => `${l.id} ${r.id} ${Math.max(l.time, r.time)}`),
    );
    for (const found of [streamed, bounded]) {
      expect(found.map(({ value: [, [l, r]], timestamp }) => `${l.id} ${r.id} ${timestamp}`).sort()).toEqual(
        expected.sort(),
      );
    }
  });
  await fc.assert(property, { seed: 1, numRuns: 15 });
});

it("a fan-out spreads a key over shards, and ends at the whole sum under an accumulating trigger", async () => {
  const stream = testStream();
  for (let n = 1; n <= 10; n++) stream.add(at(n, n));
  const options = { trigger: afterWatermark({ early: afterCount(2) }), accumulation: "accumulating" };
  const panes = await collectWindowed((root) =>
    root.apply(stream).window(fixedWindows(100), options).combinePerKey(sum(), { fanout: 5 }),
  );
  // Each of five shards fires with its second value, which is five elements after its first.
  expect(panes.map(({ value: [, n], pane }) => `${pane.timing} ${n}`)).toEqual([
    ...[7, 16, 27, 40, 55].map((n) => `early ${n}`),
    "onTime 55",
  ]);
});

it.each([
  [
    (it) => it.window(fixedWindows("1 minute"), { name: "Minutes" }),
    /^Step "Minutes" has bad windows\. The size of fixedWindows must be a duration.*"1 minute"/,
  ],
  [
    (it) => it.window(slidingWindows("1m", 0)),
    /^Step "Window" has bad windows\. The period of slidingWindows must be longer than zero/,
  ],
  [
    (it) => it.window(fixedWindows(1), { trigger: afterWatermark({ late: afterCount(0) }) }),
    /^Step "Window" has a bad trigger\. afterCount needs/,
  ],
  [
    (it) => it.window(fixedWindows(1), { trigger: afterCount(1).orFinally(afterProcessingTime("soon")) }),
    /^Step "Window" .*afterProcessingTime/,
  ],
  [
    (it) => it.window(fixedWindows(1), { trigger: repeatedly(afterFirst()) }),
    /^Step "Window" .*afterFirst needs at least one/,
  ],
  [
    (it) => it.window(fixedWindows(1), { trigger: repeatedly(afterCount) }),
    /^Step "Window" .*Expected a trigger.*got a function/,
  ],
  [(it) => it.apply(groupIntoBatches({}), { name: "Pack" }), /^Step "Pack" needs a limit/],
  [(it) => it.apply(groupIntoBatches({ maxCount: 0 })), /^Step "GroupIntoBatches" needs maxCount to be a whole number/],
  [(it) => it.apply(groupIntoBatches({ maxWait: "1w" })), /maxWait of step "GroupIntoBatches" must be a duration/],
  [(it) => it.apply(deduplicate({ clock: "wall" })), /^Step "Deduplicate" needs clock to be .*"wall"/],
  [(it) => it.apply(deduplicate({ within: "1s" })), /^Step "Deduplicate" compares event times.*withTimestamps/],
  [(it) => it.apply(innerJoin([1])), /^Step "InnerJoin" needs a PCollection to join with; got an array/],
  [(it) => it.apply(intervalJoin(it, {})), /^Step "IntervalJoin" needs an interval/],
  [(it) => it.apply(sessionJoin(it, {})), /^Step "SessionJoin\/LeftSessions" has bad windows\. The gap/],
  [(it) => it.combinePerKey(sum(), { fanout: 1.5 }), /^Step "CombinePerKey" needs fanout to be/],
  [(it) => it.combinePerKey(sum(), { fanout: () => 0 }), /^Step "CombinePerKey" needs fanout to be/],
  [
    (it) => it.window(sessionWindows(1)).combinePerKey(sum(), { fanout: 2 }),
    /^Step "CombinePerKey" has a fanout in merging windows/,
  ],
  [(it) => it.changesPerKey(sum), /^Step "ChangesPerKey" needs a CombineFn/],
])("names the step that is given a bad argument: %#", async (step, message) => {
  await expect(collect((root) => step(root.create([["k", 1]])))).rejects.toThrow(message);
});
