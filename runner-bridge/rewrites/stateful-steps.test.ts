import { expect, it } from "vitest";
import { decodeMessage } from "../../proto/codec.js";
import { REQUIREMENT_URNS, TRANSFORM_URNS } from "../../proto/urns.js";
import { constructPipeline } from "../../sdk/graph/construct.js";
import { afterCount, asIterable, definePipeline, globalWindow, repeatedly, state, timer } from "../../sdk/index.js";
import { DELAYED_TIMERS_ANNOTATION } from "../../sdk/state/hidden-state.js";
import { PROFILES } from "../profiles.js";
import { testStream } from "../testing/test-stream.js";
import { rewritePipeline } from "./index.js";

async function rewritten(step, profile) {
  const build = (root) => void root.create([]).parDo({ name: "S", process() {}, ...step });
  const { pipeline } = await constructPipeline(definePipeline({ build }), { options: {} });
  const { components, requirements } = rewritePipeline(pipeline, PROFILES[profile]).pipeline;
  const { spec, inputs } = components.transforms.S;
  return { transforms: components.transforms, requirements, inputs, ...decodeMessage("ParDoPayload", spec.payload) };
}

const EVERYTHING = {
  state: { n: state.value() },
  timers: { t: timer.processingTime() },
  onTimer: { t() {} },
  onWindowExpiry() {},
  timeSorted: true,
};

it("asks a runner for no state on bounded input", async () => {
  const { requirements, transforms, inputs } = await rewritten(EVERYTHING, "spark");
  expect(requirements).toEqual([]);
  expect(transforms["S:Group"].spec.urn).toBe(TRANSFORM_URNS.groupByKey);
  expect(transforms["S:Group:Unpack"].outputs).toEqual(inputs);
});

it("otherwise asks only for bags and timers, under the names that running jobs have stored", async () => {
  const step = await rewritten({ ...EVERYTHING, largeKeys: true }, "flink-streaming");
  expect(step.requirements).toEqual([REQUIREMENT_URNS.stateful]);
  expect(step.inputs).toEqual({ main: "S:Keyed.main" });
  expect(Object.keys(step.stateSpecs).sort()).toEqual(["beamline-pending-timers", "beamline-unsorted", "n"]);
  expect(Object.keys(step.timerFamilySpecs).sort()).toEqual(["beamline-release", "beamline-window-expiry", "t"]);
});

it("delays event-time timers only on a runner that fires them too soon", async () => {
  const step = { timers: { t: timer.eventTime() }, onTimer: { t() {} }, largeKeys: true };
  const [prism, flink] = await Promise.all(["prism", "flink-streaming"].map((on) => rewritten(step, on)));
  expect(prism.transforms.S.annotations).toHaveProperty([DELAYED_TIMERS_ANNOTATION]);
  expect(flink.transforms.S.annotations ?? {}).not.toHaveProperty([DELAYED_TIMERS_ANNOTATION]);
});

it("puts a shuffle before stable input, and keeps the request where the runner needs it", async () => {
  const [flink, prism] = await Promise.all(
    ["flink-streaming", "prism"].map((on) => rewritten({ stableInput: true }, on)),
  );
  expect(prism.transforms["S:Stable"].outputs).toEqual(prism.inputs);
  expect([flink.requirements, prism.requirements]).toEqual([[REQUIREMENT_URNS.stableInput], []]);
});

it("never asks for stable input and state in one step, on which Flink deadlocks", async () => {
  const step = await rewritten({ stableInput: true, state: { n: state.value() }, largeKeys: true }, "flink-streaming");
  const hold = decodeMessage("ParDoPayload", step.transforms["S:Hold"].spec.payload);
  expect([hold.requiresStableInput, hold.stateSpecs, step.requiresStableInput]).toEqual([true, undefined, undefined]);
});

it.each([
  [{ stableInput: true }, "flink-batch", /^Step "S" uses stableInput, which Flink in batch mode cannot .* streaming/],
  [{ finalizes: true }, "spark", /^Step "S" uses bundle finalization, which Spark cannot serve\. Run it on .*Prism/],
])("refuses %o on %s", async (step, profile, message) => {
  await expect(rewritten(step, profile)).rejects.toThrow(message);
});

it.each([
  [undefined, "embedded", /^Step "S" would wait for ever for its side input "rates", .* a trigger/],
  [repeatedly(afterCount(1)), "prism", /^Step "S" uses a side input that refreshes \("rates"\), which Prism cannot/],
])("refuses an unbounded side input that would never be ready: %#", async (trigger, profile, message) => {
  const build = (root) => {
    const rates = asIterable(root.apply(testStream()).window(globalWindow(), { trigger }));
    root.create([]).map(String, { name: "S", sideInputs: { rates } });
  };
  const { pipeline } = await constructPipeline(definePipeline({ build }), { options: {} });
  expect(() => rewritePipeline(pipeline, PROFILES[profile])).toThrow(message);
});
