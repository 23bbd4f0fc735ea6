import { expect, it } from "vitest";
import { constructPipeline } from "../../sdk/graph/construct.js";
import { asIterable, count, definePipeline, sessionWindows, slidingWindows, state } from "../../sdk/index.js";
import { PROFILES } from "../profiles.js";
import { collect } from "../testing/index.js";
import { rewritePipeline } from "./index.js";

async function speedUps(profile, use) {
  const build = (root) => void use(root.create([["k", 1]]), root);
  const { pipeline } = await constructPipeline(definePipeline({ build }), { options: {} });
  return rewritePipeline(pipeline, PROFILES[profile]).notes.flatMap(({ step, isSpeedUp }) => (isSpeedUp ? [step] : []));
}

const grouped = (pairs) => pairs.groupByKey({ name: "G" }).map(String);
const stateful = (pairs, more = {}) =>
  pairs.parDo({ name: "S", largeKeys: true, state: { n: state.value() }, process() {}, ...more });
const sideInputs = (root) => ({ side: asIterable(root.create([1])) });

it.each([
  ["a grouping", "spark", ["G"], grouped],
  ["no grouping that an upgrade could take over", "flink-streaming", [], grouped],
  ["no sessions", "spark", [], (pairs) => grouped(pairs.window(sessionWindows("1s")))],
  ["no combine", "prism", [], (pairs) => pairs.combinePerKey(count()).map(String)],
  [
    "no groups that would return to the runner",
    "spark",
    [],
    (pairs, root) => pairs.groupByKey().map(String, { sideInputs: sideInputs(root) }),
  ],
  ["a stateful step's input", "flink-streaming", ["S"], (pairs) => stateful(pairs)],
  [
    "nothing that waits in checkpoints",
    "flink-streaming",
    [],
    (pairs, root) => stateful(pairs, { sideInputs: sideInputs(root) }),
  ],
  [
    "nothing that would lose its order",
    "flink-streaming",
    [],
    (pairs) => stateful(pairs.window(slidingWindows("2s", "1s"))),
  ],
])("packs %s", async (_, profile, steps, use) => {
  expect(await speedUps(profile, use)).toEqual(steps);
});

it("keeps every value when the table fills many times, in overlapping windows and under keys that are objects", async () => {
  const times = Array.from({ length: 3_000 }, (_, time) => time);
  const groups = await collect(
    (root) =>
      root
        .create(times)
        .withTimestamps((time) => time)
        .window(slidingWindows("2s", "1s"))
        .keyBy((time) => ({ odd: time % 2 }))
        .groupByKey()
        .map(([{ odd }, values], { window }) => [window.start, odd, values.toSorted((a, b) => a - b)].join(" ")),
    { runnerOptions: { beamline_precombine_bytes: 2_000 } },
  );
  const owed = [-1_000, 0, 1_000, 2_000].flatMap((start) =>
    [0, 1].map((odd) => [start, odd, times.filter((t) => t % 2 === odd && t >= start && t < start + 2_000)].join(" ")),
  );
  expect(groups.sort()).toEqual(owed.sort());
});

it("names the grouping, and not the packing, for a value that cannot be encoded", async () => {
  const build = (root) => grouped(root.create([1]).map(() => ["k", () => {}]));
  await expect(collect(build)).rejects.toThrow(/^Step "G:Keyed" failed: .* cannot carry a function/);
});
