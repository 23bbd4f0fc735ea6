import { expect, it } from "vitest";
import { inProcess } from "../../conformance/protocol/fixtures/rig.js";
import { CODER_URNS } from "../../proto/urns.js";
import { ContinuedIterable } from "../../sdk/coders/standard.js";
import { coders } from "../../sdk/index.js";
import { ScriptedState } from "./fixtures/scripted-state.js";

it("gives a step the whole of a group that goes on in the runner's state", async () => {
  const runner = new ScriptedState();
  runner.stored.set("rest", Buffer.from([3, 0xac, 0x02, 5]));
  runner.pageBytes = 2;
  const groups = coders.kv(coders.string, coders.iterable(coders.int));
  const rig = await inProcess((input) => input.withCoder(groups).map(String, { name: "Show" }), runner);
  const stage = rig.stage("Show");
  const iterableId = stage.coders[stage.pcollections[stage.transforms.Show.inputs.main].coderId].componentCoderIds[1];
  stage.coders[iterableId] = { ...stage.coders[iterableId], spec: { urn: CODER_URNS.stateBackedIterable } };
  const bundle = rig.bundleOf(stage);
  await bundle.run([
    ["long", new ContinuedIterable([1, 2], Buffer.from("rest"))],
    ["short", [9]],
  ]);
  expect(bundle.values()).toEqual(["long,1,2,3,300,5", "short,9"]);
});
