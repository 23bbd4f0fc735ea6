import { describe, expect, it } from "vitest";
import { z } from "zod";
import { collect, collectWindowed } from "../runner-bridge/testing/index.js";
import { constructPipeline } from "./graph/construct.js";
import {
  afterCount,
  afterWatermark,
  asIterable,
  asValue,
  coders,
  count,
  fixedWindows,
  flatten,
  output,
  repeatedly,
  sessionWindows,
  slidingWindows,
  state,
  sum,
  timer,
  timestamped,
  top,
  transform,
} from "./index.js";
import { writeCsv, writeText } from "./io/index.js";

const construct = (build) => constructPipeline({ build }, { options: {} });
const namesOf = async (build) => Object.keys((await construct(build)).pipeline.components.transforms);
const timed = (root) => root.create([["k", 1]]).withTimestamps(() => 0);
const stateful = { state: { n: state.value() }, process() {} };

describe("step names", () => {
  it("come from the operation, are numbered when repeated, and are scoped by apply", async () => {
    const double = (numbers) => numbers.map((n) => n * 2);
    const names = await namesOf((root) =>
      root
        .create([1])
        .map(String)
        .map(Number)
        .apply(double)
        .apply(transform("Twice", (it) => double(it)))
        .apply(double, { name: "Again" }),
    );
    expect(names).toEqual([
      "Create:Impulse",
      "Create",
      "Map",
      "Map#2",
      "double",
      "double/Map",
      "Twice",
      "Twice/Map",
      "Again",
      "Again/Map",
    ]);
  });

  it("of a stateful step's input do not change when steps are added before it", async () => {
    const inputOf = async (prepare) => {
      const { pipeline } = await construct((root) => prepare(root.create([["k", 1]])).parDo(stateful));
      return pipeline.components.transforms.StatefulParDo.inputs.main;
    };
    expect(await inputOf((pairs) => pairs)).toBe("StatefulParDo:Keyed.main");
    expect(await inputOf((pairs) => pairs.parDo({ process: (pair) => [pair] }).map((pair) => pair))).toBe(
      "StatefulParDo:Keyed.main",
    );
  });

  it("of one function that is wrapped twice are its two names", async () => {
    const same = (numbers) => numbers.map(Number);
    const [first, second] = [transform("First", same), transform("Second", same)];
    expect(await namesOf((root) => root.create([1]).apply(first).apply(second))).toContain("First/Map");
  });

  it("may be any text", async () => {
    expect(await collect((root) => root.create([1]).map((n) => n + 1, { name: '__proto__ "é"' }))).toEqual([2]);
  });
});

describe("a pipeline that breaks a rule is refused with the step and the cure", () => {
  it.each([
    [
      "two steps of one name",
      (root) => root.create([1], { name: "A" }).map(String, { name: "A" }),
      /Step "A" exists already/,
    ],
    [
      "a name that another step derives",
      (root) => timed(root).map(String, { name: "GroupByKey:Keyed" }).groupByKey(),
      /makes a second step GroupByKey:Keyed/,
    ],
    [
      "a schema for a coder",
      (root) => root.create([1]).withCoder(z.number()),
      /coder of "Create.main" must be one of coders/,
    ],
    ["a schema inside a coder", () => coders.kv(coders.int, z.string()), /value of coders.kv must be one of coders/],
    [
      "a schema for an accumulator's coder",
      (root) => timed(root).combinePerKey({ ...sum(), accumulatorCoder: z.number() }),
      /"CombinePerKey" needs accumulatorCoder to be/,
    ],
    [
      "a schema for an output's coder",
      (root) => timed(root).parDo({ outputs: { n: output({ coder: z.number() }) }, process() {} }),
      /coder of outputs.n/,
    ],
    [
      "two bare functions for a state's coder",
      () => state.value({ encode() {}, decode() {} }),
      /takes a zod schema, a coder or nothing/,
    ],
    [
      "a window for every millisecond of a day",
      (root) => timed(root).window(slidingWindows("1d", 1)),
      /into 86400000 windows/,
    ],
    ["a sink that was not called", (root) => timed(root).apply(writeText), /apply\(writeText\(\.\.\.\)\)/],
    ["a sink on the root", (root) => root.apply(writeText("out")), /Expected a PCollection, but got the root/],
    ["a suffix with a folder", () => writeText("out", { suffix: "/x" }), /suffix must be text with no slash/],
    ["no columns to write", () => writeCsv("out", { columns: [] }), /columns must be an array of one or more names/],
    ["a third collection in place of options", (root) => timed(root).flatten(timed(root), timed(root)), /in an array/],
    ["a partition with no names", (root) => timed(root).partition(() => "a"), /"Partition" needs its first argument/],
    [
      "a misspelt window option",
      (root) => timed(root).window(fixedWindows(1), { lateness: 5 }),
      /"Window" .*no option lateness/,
    ],
    [
      "a trigger in place of options",
      (root) => timed(root).window(fixedWindows(1), afterCount(1)),
      /window takes \{ trigger,/,
    ],
    [
      "a bare trigger for afterWatermark",
      (root) => timed(root).window(fixedWindows(1), { trigger: afterWatermark(afterCount(1)) }),
      /afterWatermark takes \{ early, late \}/,
    ],
    ["no steps", () => {}, /has no steps/],
    ["a string for create", (root) => root.create("abc"), /Step "Create" needs an array/],
    [
      "a value that no coder carries",
      (root) => root.create([1, { run() {} }]),
      /Step "Create" cannot encode its element at index 1.*function/,
    ],
    ["no function", (root) => root.create([1]).map(), /Step "Map" needs a function/],
    ["a CombineFn that was not called", (root) => timed(root).combinePerKey(sum), /needs a CombineFn such as sum\(\)/],
    [
      "a bad duration",
      (root) => timed(root).window(fixedWindows("1 minute")),
      /fixedWindows must be a duration.*"1 minute"/,
    ],
    [
      "a bad lateness",
      (root) => timed(root).window(fixedWindows(1), { allowedLateness: -1 }),
      /allowedLateness of step "Window"/,
    ],
    [
      "a bad accumulation",
      (root) => timed(root).window(fixedWindows(1), { accumulation: "both" }),
      /"discarding" or "accumulating"/,
    ],
    [
      "no concurrency",
      (root) => root.create([1]).map(String, { concurrency: 0 }),
      /Step "Map" needs concurrency to be a whole number/,
    ],
    [
      "state in merging windows",
      (root) => timed(root).window(sessionWindows("1m")).parDo(stateful),
      /"StatefulParDo" uses state in merging windows/,
    ],
    [
      "a timer with no callback",
      (root) => timed(root).parDo({ timers: { t: timer.eventTime() }, process() {} }),
      /Add onTimer\.t/,
    ],
    [
      "a tag called main",
      (root) => timed(root).parDo({ outputs: { main: output() }, process() {} }),
      /Choose another tag/,
    ],
    [
      "a flatten of unlike windows",
      (root) => flatten([timed(root), timed(root).window(fixedWindows(1))]),
      /Step "Flatten".*windows differ/,
    ],
    [
      "a flatten of unlike triggers",
      (root) =>
        flatten([
          timed(root).window(fixedWindows(1)),
          timed(root).window(fixedWindows(1), { trigger: repeatedly(afterCount(2)) }),
        ]),
      /triggers differ/,
    ],
    [
      "a bare collection as a side input",
      (root) => timed(root).map(String, { sideInputs: { all: timed(root) } }),
      /must come from asValue/,
    ],
    [
      "a windowed side input of a global step",
      (root) => timed(root).map(String, { sideInputs: { all: asIterable(timed(root).window(fixedWindows(1))) } }),
      /Window the main input too/,
    ],
    [
      "an async transform",
      (root) => root.apply(async (it) => it.create([1]), { name: "Load" }),
      /"Load" is an async transform/,
    ],
    ["a missing asset", (root) => root.create([root.asset("no-such-model.bin")]), /no-such-model.bin does not exist/],
  ])("%s", async (_, build, message) => {
    await expect(construct(build)).rejects.toThrow(message);
  });

  it("a collection of another pipeline", async () => {
    let foreign;
    await construct((root) => {
      foreign = root.create([1], { name: "Foreign" });
    });
    await expect(construct((root) => root.create([2]).flatten(foreign))).rejects.toThrow(/belongs to another pipeline/);
    expect(() => foreign.map(String)).toThrow(/added after build had finished/);
  });
});

describe("bad elements fail the job with the step and the cure", () => {
  it.each([
    [
      "grouping unkeyed values",
      (root) => root.create(["ab"]).groupByKey(),
      /Step "GroupByKey" groups by key.*got a string. Add .keyBy/,
    ],
    [
      "state on unkeyed values",
      (root) => root.create(["x"]).apply((it) => it.parDo({ ...stateful, name: "Dedupe" }), { name: "Enrich" }),
      'Step "Enrich/Dedupe" uses state, so its input must be [key, value] pairs; got a string. Add .keyBy(...) before it.',
    ],
    [
      "summing strings",
      (root) => root.create([["k", "1"]]).combinePerKey(sum()),
      /CombinePerKey.*sum\(\) combines numbers, but got a string/,
    ],
    ["NaN among the largest", (root) => root.create([1, Number.NaN, 3]).combineGlobally(top(2)), /cannot rank NaN/],
    [
      "a comparison that gives no order",
      (root) => root.create([1, 2]).combineGlobally(top(1, (a, b) => a > b)),
      /compare must return a number/,
    ],
    ["a time of its own from map", (root) => root.create([1]).map((n) => timestamped(n, 5)), /Yield that from flatMap/],
    [
      "windows without timestamps",
      (root) => root.create([1]).window(fixedWindows("1m")),
      /Step "Window".*withTimestamps/,
    ],
    [
      "a part that was not declared",
      (root) => root.create([1]).partition(["a"], () => "b").a,
      /"Partition" chose the part 'b'/,
    ],
    [
      "two values for asValue",
      (root) => root.create([1]).map(String, { sideInputs: { one: asValue(root.create([1, 2])) } }),
      /has 2 in this window/,
    ],
    [
      "a class instance in a shuffle",
      (root) =>
        root
          .create([1])
          .map(() => ["k", new URL("a:b")])
          .groupByKey(),
      /Step ".*URL/s,
    ],
  ])("%s", async (_, build, message) => {
    await expect(collect(build)).rejects.toThrow(message);
  });
});

it("gives a step's methods their object as this", async () => {
  const step = {
    factor: 3,
    *process(n) {
      yield n * this.factor;
    },
  };
  expect(await collect((root) => root.create([2]).parDo(step))).toEqual([6]);
});

it("leaves a collection's coder alone once another step reads it", async () => {
  const result = await collect((root) => {
    const rows = root.create([{ id: 1, extra: true }]);
    return { whole: rows.reshuffle(), narrow: rows.withSchema(z.object({ id: z.int() })).reshuffle() };
  });
  expect(result).toEqual({ whole: [{ id: 1, extra: true }], narrow: [{ id: 1 }] });
});

it("gives a subclass's methods their object when they only call super", async () => {
  class Scale {
    factor = 3;
    process(n) {
      return [n * this.factor];
    }
  }
  class ScaleNext extends Scale {
    process(n) {
      return super.process(n + 1);
    }
  }
  expect(await collect((root) => root.create([1]).parDo(new ScaleNext()))).toEqual([6]);
});

it("keeps all properties in a collection that is read after it was given a narrower schema", async () => {
  const [Id, Extra] = [z.object({ id: z.int() }), z.object({ extra: z.boolean() })];
  const row = { id: 1, extra: true };
  const result = await collect((root) => {
    const rows = root.create([row]);
    const copies = root.create([row]).apply((it) => it.map((each) => ({ ...each })));
    const viewed = root.create([row]);
    const sideInputs = { row: asValue(viewed) };
    viewed.withSchema(Id);
    return {
      ids: rows.withSchema(Id).reshuffle(),
      extras: rows.withSchema(Extra).reshuffle(),
      whole: rows.reshuffle(),
      copiedIds: copies.withSchema(Id).reshuffle(),
      copies: copies.reshuffle(),
      side: root.create([0]).map((_, context) => context.sideInputs.row, { sideInputs }),
    };
  });
  expect(result).toEqual({
    ids: [{ id: 1 }],
    extras: [{ extra: true }],
    whole: [row],
    copiedIds: [{ id: 1 }],
    copies: [row],
    side: [row],
  });
});

it("keeps declared coders through keyBy, grouping and values", async () => {
  const { pipeline } = await construct((root) =>
    root
      .create(["a"])
      .withCoder(coders.string)
      .keyBy(() => 1)
      .groupByKey()
      .values(),
  );
  const { coders: all, pcollections } = pipeline.components;
  const urns = (id) => [all[id].spec.urn, ...(all[id].componentCoderIds ?? []).flatMap(urns)];
  expect(urns(pcollections["Values.main"].coderId)).toEqual(["beam:coder:iterable:v1", "beam:coder:string_utf8:v1"]);
});

it("gives a global combine no result for a window without elements", async () => {
  const counts = await collectWindowed((root) =>
    root
      .create([0, 25])
      .withTimestamps((t) => t)
      .window(fixedWindows(10))
      .combineGlobally(count()),
  );
  expect(counts.map(({ window, value }) => [window.start, value]).sort()).toEqual([
    [0, 1],
    [20, 1],
  ]);
});

it("keeps the n largest however the values are split and merged", () => {
  const fn = top(3);
  const of = (values) => values.reduce((best, value) => fn.add(best, value), fn.create());
  expect(fn.extract(fn.merge(of([5, 1, 9, 9]), of([7, 10])))).toEqual([10, 9, 9]);
});
