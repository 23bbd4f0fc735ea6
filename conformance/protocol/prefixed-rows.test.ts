import { expect, it, vi } from "vitest";
import { z } from "zod";
import { decodeMessage } from "../../proto/codec.js";
import { CODER_URNS, TRANSFORM_URNS } from "../../proto/urns.js";
import { coders, splittable, state, timer } from "../../sdk/index.js";
import { inProcess, PATIENTLY } from "./fixtures/rig.js";

const ROW = z.object({ n: z.int() });
/** The row `{ n: 5 }` after its length. */
const FIVE = "03010005";
/** Time 0, one window, which is the global one and takes no bytes, and no pane. */
const HEADER = "8000000000000000" + "00000001" + "0f";

const hex = (bytes) => Buffer.from(bytes).toString("hex");

/** Wraps each of a stage's row coders in a length prefix, as Prism does. */
function withPrefixedRows(stage) {
  for (const [id, coder] of Object.entries(stage.coders).filter(([, { spec }]) => spec.urn === CODER_URNS.row)) {
    stage.coders[`bare ${id}`] = coder;
    stage.coders[id] = { spec: { urn: CODER_URNS.lengthPrefix }, componentCoderIds: [`bare ${id}`] };
  }
  return stage;
}

async function feed(bundle, element) {
  await bundle.send(Buffer.from(HEADER + element, "hex"), true);
  return bundle.response();
}

it("reads and writes rows in the length prefix that the runner added", async () => {
  const rig = await inProcess((input) =>
    input
      .withSchema(ROW)
      .map(({ n }) => ({ n: n + 1 }), { name: "Next" })
      .withSchema(ROW),
  );
  const bundle = rig.bundleOf(withPrefixedRows(rig.stage("Next"))).start();
  await feed(bundle, FIVE);
  expect(hex(Buffer.concat(bundle.chunks.get("sink Next.main")))).toBe(`${HEADER}03010006`);
});

it("keeps the prefix in the keys of state and of timers", async () => {
  const stateKeys = new Set();
  const answerState = ({ stateKey, get }) => {
    stateKeys.add(hex(stateKey.bagUserState.key));
    return get ? { get: {} } : { append: {} };
  };
  const build = (input) =>
    input.withCoder(coders.kv(coders.row(ROW), coders.int)).parDo({
      name: "Step",
      state: { seen: state.bag() },
      timers: { later: timer.eventTime() },
      process([{ n }], { state, timers }) {
        state.seen.add(n);
        timers.later.set(n);
      },
      onTimer: { later() {} },
    });
  const rig = await inProcess(build, { answerState });
  const bundle = rig.bundleOf(withPrefixedRows(rig.stage("Step"))).start();
  let sentTimers = "";
  const data = await rig.runner.channel("data");
  data.on("data", ({ timers = [] }) => {
    for (const part of timers) sentTimers += hex(part.timers ?? []);
  });
  data.write({ timers: [{ instructionId: bundle.id, transformId: "Step", timerFamilyId: "later", isLast: true }] });
  expect((await feed(bundle, `${FIVE}01`)).error).toBeUndefined();
  expect([...stateKeys]).toEqual([FIVE]);
  await vi.waitFor(() => expect(sentTimers.slice(0, FIVE.length)).toBe(FIVE), PATIENTLY);
});

it("keeps the prefix in a residual", async () => {
  const source = splittable({
    name: "Read",
    restriction: () => ({ start: 0, end: 2 }),
    process(_row, { claim, resumeAfter }) {
      claim(0);
      resumeAfter(0);
    },
  });
  const rig = await inProcess((input) => input.withSchema(ROW).apply(source));
  const stage = rig.stage("Read/Split", "Read/Process");

  // A runner's expansion: pair with a restriction, split and size, and then process.
  const process = stage.transforms["Read/Process"];
  const input = stage.pcollections[process.inputs.main];
  const kv = (...componentCoderIds) => ({ spec: { urn: CODER_URNS.kv }, componentCoderIds });
  stage.coders.double = { spec: { urn: CODER_URNS.double } };
  stage.coders.paired = kv(input.coderId, decodeMessage("ParDoPayload", process.spec.payload).restrictionCoderId);
  stage.coders.sized = kv("paired", "double");
  for (const id of ["paired", "sized"]) stage.pcollections[id] = { ...input, coderId: id };
  const part = (urn, from, to) => ({ spec: { ...process.spec, urn }, inputs: { main: from }, outputs: { main: to } });
  Object.assign(stage.transforms, {
    pair: part(TRANSFORM_URNS.sdfPairWithRestriction, process.inputs.main, "paired"),
    size: part(TRANSFORM_URNS.sdfSplitAndSizeRestrictions, "paired", "sized"),
    "Read/Process": part(TRANSFORM_URNS.sdfProcessSizedElementAndRestrictions, "sized", process.outputs.main),
  });

  const { processBundle, error } = await feed(rig.bundleOf(withPrefixedRows(stage)).start(), FIVE);
  expect(error).toBeUndefined();
  const [residual] = processBundle.residualRoots;
  expect(hex(residual.application.element)).toMatch(new RegExp(`^${HEADER}${FIVE}`));
});
