import fc from "fast-check";
import { expect, it } from "vitest";
import { TRANSFORM_URNS, WINDOW_URNS } from "../../proto/urns.js";
import { play, streamEvents, windowOptions } from "../../sdk/changes/fixtures/random-streams.js";
import { constructPipeline } from "../../sdk/graph/construct.js";
import { afterCount, asIterable, definePipeline, fixedWindows, sessionWindows, state, sum } from "../../sdk/index.js";
import { PROFILES } from "../profiles.js";
import { collect, collectWindowed, testStream } from "../testing/index.js";
import { rewritePipeline } from "./index.js";

/** The same windows, as a function that no runner knows. */
const asOwn = ({ assign, merge }) => ({ assign, merge });

async function rewritten(build, profile) {
  const { pipeline } = await constructPipeline(definePipeline({ build: (root) => void build(root) }), { options: {} });
  return rewritePipeline(pipeline, PROFILES[profile]).pipeline.components;
}

it("fills its panes like the runner's own sessions, on random streams", async () => {
  const finishing = fc.constantFrom({}, {}, { trigger: afterCount(2) });
  const property = fc.asyncProperty(streamEvents, windowOptions, finishing, async (events, options, more) => {
    const { own, standard } = await collectWindowed((root) => {
      const pairs = root.apply(play(events).stream);
      const sums = (windows) =>
        pairs
          .window(windows, { ...options, ...more })
          .groupByKey()
          .mapValues((values) => values.reduce((a, b) => a + b, 0));
      return { own: sums(asOwn(sessionWindows(8))), standard: sums(sessionWindows(8)) };
    });
    // Whether a window's last pane comes when it has nothing new depends on the steps in which the watermark moves.
    const shown = (results) =>
      new Set(
        results.flatMap(({ value: [key, n], window }) => (n ? [`${key} ${window.start}-${window.end} ${n}`] : [])),
      );
    expect(shown(own)).toEqual(shown(standard));
  });
  await fc.assert(property, { seed: 1, numRuns: Number(process.env.RUNS ?? 30) });
});

it.each([
  [() => undefined, /must return an array of \{ from, into \}; got undefined/],
  [(from) => [{ from }], /must give each merge as/],
  [(from) => [{ from, into: { start: 0, end: 5 } }], /merges \[0, 10\) into \[0, 5\), which does not cover it/],
  [([into]) => [{ from: [{ start: 1, end: 2 }], into }], /merges \[1, 2\), which is not one of the windows/],
  [([into]) => [{ from: [into, into], into }], /merges \[0, 10\) twice/],
])("names the step whose window function merges wrongly: %#", async (merge, problem) => {
  const windows = { assign: () => [{ start: 0, end: 10 }], merge };
  const running = collect((root) =>
    root
      .create([["k", 1]])
      .window(windows)
      .groupByKey({ name: "Visits" }),
  );
  await expect(running).rejects.toThrow(problem);
  await expect(running).rejects.toThrow(/Step "Visits\/Merge"/);
});

it("shows other runners only standard windows that never merge, and no combine to lift", async () => {
  const build = (root) =>
    root
      .create([])
      .window(asOwn(sessionWindows(8)))
      .combinePerKey(sum());
  for (const profile of ["flink-batch", "flink-streaming", "spark", "prism", "dataflow"]) {
    const { windowingStrategies, transforms } = await rewritten(build, profile);
    for (const { windowFn, mergeStatus } of Object.values(windowingStrategies)) {
      expect(Object.values(WINDOW_URNS)).toContain(windowFn.urn);
      expect(mergeStatus).toBe("NON_MERGING");
    }
    expect(Object.values(transforms).map(({ spec }) => spec?.urn)).not.toContain(TRANSFORM_URNS.combinePerKey);
  }
});

it("refuses an unbounded side input in the user's own windows where the runner would wait for another window", async () => {
  const build = (root) => {
    const stream = root.apply(testStream()).window(asOwn(fixedWindows(10)));
    stream.map((it) => it, { name: "Read", sideInputs: { all: asIterable(stream) } });
  };
  await expect(rewritten(build, "flink-streaming")).rejects.toThrow(
    /Step "Read" uses an unbounded side input in your own windows \("all"\).* Run it on the embedded runner/,
  );
});

it("replaces a trigger on bounded input, so that the combine is lifted, and leaves it on a stream", async () => {
  const groupingTrigger = async (source) => {
    const build = (root) =>
      source(root)
        .window(fixedWindows(10), { trigger: afterCount(2) })
        .combinePerKey(sum(), { name: "Sum" });
    const { transforms, pcollections, windowingStrategies } = await rewritten(build, "flink-streaming");
    const input = transforms["Sum/Group"].inputs.main;
    return [input, windowingStrategies[pcollections[input].windowingStrategyId].trigger];
  };
  expect(await groupingTrigger((root) => root.create([]))).toEqual(["Sum/Precombine.main", { default: {} }]);
  expect(await groupingTrigger((root) => root.apply(testStream()))).toEqual([
    "Sum:Keyed.main",
    { elementCount: { elementCount: 2 } },
  ]);
});

it("refuses state for late elements on a runner that drops it at the end of the window", async () => {
  const build = (root) =>
    root
      .apply(testStream())
      .window(fixedWindows(10), { allowedLateness: 5 })
      .parDo({ name: "Tally", state: { n: state.value() }, process() {} });
  await expect(rewritten(build, "prism")).rejects.toThrow(
    /Step "Tally" uses state .* allowedLateness, which Prism cannot/,
  );
  await expect(rewritten(build, "flink-streaming")).resolves.toBeDefined();
});

it("filters a lifted combine's panes on a runner that fires cleared windows, if they take late elements", async () => {
  const readerOfGroups = async (allowedLateness) => {
    const build = (root) =>
      root.apply(testStream()).window(fixedWindows(10), { allowedLateness }).combinePerKey(sum(), { name: "Sum" });
    const { transforms } = await rewritten(build, "flink-streaming");
    return Object.keys(transforms).filter((id) => transforms[id].inputs?.main === transforms["Sum/Group"].outputs.main);
  };
  expect(await readerOfGroups(5)).toEqual(["Sum/Group:RealPanes"]);
  expect(await readerOfGroups(0)).toEqual(["Sum/Merge"]);
});
