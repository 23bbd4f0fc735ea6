import { asValue, splittable } from "beamline";
import { expect, test } from "vitest";
import { TRANSFORM_URNS } from "../../proto/urns.js";
import { constructPipeline } from "../../sdk/graph/construct.js";
import { PROFILES } from "../profiles.js";
import { rewritePipeline } from "./index.js";

async function rewritten(profile, more = (_root) => ({})) {
  const source = { name: "Read", restriction: () => ({ start: 0, end: 0 }), process() {} };
  const build = (root) => void root.create([0]).apply(splittable({ ...source, ...more(root) }));
  const { pipeline } = await constructPipeline({ build }, { options: {} });
  return rewritePipeline(pipeline, PROFILES[profile]).pipeline.components.transforms;
}

test("initial splits are reshuffled only where the runner would keep them together", async () => {
  const batch = await rewritten("flink-batch");
  expect(batch["Read/Process:Spread"]).toMatchObject({
    spec: { urn: TRANSFORM_URNS.reshuffle },
    outputs: batch["Read/Process"].inputs,
  });
  // Flink finds a stream's restrictions under this name.
  expect((await rewritten("flink-streaming"))["Read/Process"].inputs).toEqual({ main: "Read/Split.main" });
});

test("a splittable step's side input is refused where its elements would be lost", async () => {
  const withSideInput = (root) => ({ sideInputs: { limit: asValue(root.create([1])) } });
  await expect(rewritten("flink-streaming", withSideInput)).rejects.toThrow(
    /^Step "Read\/Process" uses a side input in a splittable step, which Flink in streaming mode cannot/,
  );
});
