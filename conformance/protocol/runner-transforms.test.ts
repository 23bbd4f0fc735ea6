import { expect, it } from "vitest";
import { decodeMessage, encodeMessage } from "../../proto/codec.js";
import { TRANSFORM_URNS } from "../../proto/urns.js";
import { intervalWindowCoder } from "../../sdk/coders/standard.js";
import { asIterable, coders, fixedWindows } from "../../sdk/index.js";
import { inProcess } from "./fixtures/rig.js";

/** A bundle in which the step "Slot" has given its place, and its coders, to a transform that a runner inserts. */
function inSlot(rig, spec) {
  const stage = rig.stage("Slot");
  stage.transforms.Slot.spec = spec;
  return rig.bundleOf(stage);
}

const slot = (input, from, to) =>
  input
    .withCoder(coders.kv(coders.int, from))
    .map((pair) => pair, { name: "Slot" })
    .withCoder(coders.kv(coders.int, to));

it("maps main windows to those of a side input, by the mapping that the pipeline declares", async () => {
  const rig = await inProcess((input) =>
    slot(input, intervalWindowCoder, intervalWindowCoder)
      .window(fixedWindows(5))
      .map((pair) => pair, { name: "Read", sideInputs: { side: asIterable(input.window(fixedWindows(7))) } }),
  );
  const { sideInputs } = decodeMessage("ParDoPayload", rig.stage("Read").transforms.Read.spec.payload);
  const payload = encodeMessage("FunctionSpec", Object.values(sideInputs)[0].windowMappingFn);
  const bundle = inSlot(rig, { urn: TRANSFORM_URNS.mapWindows, payload });
  await bundle.run([
    [1, { start: 0, end: 5 }],
    [2, { start: 5, end: 10 }],
  ]);
  expect(bundle.values()).toEqual([
    [1, { start: 0, end: 7 }],
    [2, { start: 7, end: 14 }],
  ]);
});

it("shows elements as text, each under its nonce", async () => {
  const rig = await inProcess((input) => slot(input, coders.iterable(coders.bigint), coders.string));
  const bundle = inSlot(rig, { urn: TRANSFORM_URNS.toString });
  await bundle.run([[7, [1n, 2n]]]);
  expect(bundle.values()).toEqual([[7, "[ 1n, 2n ]"]]);
});
