import { describe, expect, it, vi } from "vitest";
import { METRIC_URNS, PROTOCOL_URNS } from "../../proto/urns.js";
import { readMetrics } from "../../runner-bridge/job-metrics.js";
import { decodeFromBytes } from "../../sdk/coders/encoding.js";
import { intCoder } from "../../sdk/coders/standard.js";
import { output } from "../../sdk/index.js";
import { unframeError } from "../../sdk-harness/error-report.js";
import { range } from "../cases/numbers.js";
import { gate, inProcess, PATIENTLY } from "./fixtures/rig.js";
import { SOURCE_ID } from "./stage-descriptor.js";

const double = (input) => input.map((n) => n * 2, { name: "Double" });
const sumOf = (infos, urn) =>
  infos.filter((info) => info.urn === urn).map((info) => decodeFromBytes(intCoder, info.payload));

describe("a bundle's streams", () => {
  it("ends each sink exactly once, used or not, under the worker's id", async () => {
    const rig = await inProcess((input) =>
      input.parDo({ name: "Step", outputs: { unused: output() }, process: (n) => [n] }),
    );
    const bundle = rig.bundle("Step");
    await bundle.run([1, 2]);
    await rig.bundle("Step").run([]);
    expect(bundle.values("Step.main")).toEqual([1, 2]);
    expect(bundle.ended.sort()).toEqual(["sink Step.main", "sink Step.unused"]);
    expect(rig.runner.opened.sort()).toEqual(["control w1", "data w1", "status w1"]);
  });

  it("keeps input that comes before its instruction", async () => {
    const rig = await inProcess(double);
    await rig.bundle("Double").run([]);
    const bundle = rig.bundle("Double");
    await bundle.send(bundle.encode([1, 2]));
    await bundle.send(bundle.encode([3]), true);
    await rig.bundle("Double").run([]);
    await bundle.start().response();
    expect(bundle.values()).toEqual([2, 4, 6]);
  });

  it("takes input from the request, and answers a small bundle inline if the runner allows", async () => {
    const provision = { runnerCapabilities: [PROTOCOL_URNS.controlResponseElementsEmbedding] };
    const rig = await inProcess((input) => input.flatMap(range, { name: "Range" }), { provision });
    const run = async (length) => {
      const bundle = rig.bundle("Range");
      const data = [{ instructionId: bundle.id, transformId: SOURCE_ID, data: bundle.encode([length]), isLast: true }];
      const { processBundle } = await bundle.start({ elements: { data } }).response();
      expect(bundle.values()).toEqual(range(length));
      return processBundle.elements !== undefined;
    };
    // A bundle that a loaded machine holds up sends what it has, as a slow one should.
    await vi.waitFor(async () => expect(await run(3)).toBe(true), PATIENTLY);
    expect(await run(30_000)).toBe(false);
  });

  it("puts no elements in the response of a stage with no sink, which Java's runners would throw at", async () => {
    const provision = { runnerCapabilities: [PROTOCOL_URNS.controlResponseElementsEmbedding] };
    const rig = await inProcess(double, { provision });
    const stage = rig.stage("Double");
    delete stage.transforms["sink Double.main"];
    expect((await rig.bundleOf(stage).run([1])).processBundle).not.toHaveProperty("elements");
  });

  it("sends a slow bundle's output without waiting for its end", async () => {
    const bundle = (await inProcess(double)).bundle("Double").start();
    await bundle.send(bundle.encode([21]));
    await vi.waitFor(() => expect(bundle.values()).toEqual([42]), PATIENTLY);
  });

  it("names the reading step when input is cut short, and the making step when output cannot be encoded", async () => {
    const rig = await inProcess((input) => input.map((n) => (n === 2 ? () => n : n), { name: "Make" }));
    const cut = rig.bundle("Make").start();
    await cut.send(cut.encode(["some text"]).slice(0, -2), true);
    expect(await cut.failure()).toMatch(/^Step "Make" failed: /);
    const unfit = rig.bundle("Make");
    await unfit.run([1, 2]);
    expect(await unfit.failure()).toMatch(/^Step "Make" failed: .*function/);
    expect(unfit.ended).toEqual([]);
  });

  it("refuses an element over the limit, by step and size, and goes on with other bundles", async () => {
    const options = { beamline_max_element_bytes: "1000" };
    const rig = await inProcess((input) => input.map((n) => "x".repeat(n), { name: "Grow" }), { options });
    const large = rig.bundle("Grow");
    await large.run([2000]);
    expect(await large.failure()).toMatch(
      /^Step "Grow" failed: It made an element of 20\d\d bytes, and the limit is 1000/,
    );
    expect((await rig.bundle("Grow").run([900, 900])).error).toBeUndefined();
  });
});

describe("instructions", () => {
  it("accepts a registered descriptor, and says so when one is missing or foreign", async () => {
    const rig = await inProcess(double);
    const missing = rig.bundle("Double");
    rig.runner.descriptors.clear();
    expect(await missing.start().failure()).toMatch(/did not give the stage "Double"/);

    const registered = rig.bundle("Double");
    rig.runner.descriptors.clear();
    await rig.runner.instruct({ register: { processBundleDescriptor: [rig.stage("Double")] } });
    await registered.run([4]);
    expect(registered.values()).toEqual([8]);

    const foreign = { ...rig.stage("Double"), id: "foreign" };
    foreign.transforms.Double.spec = { urn: "constructor" };
    expect(await rig.bundleOf(foreign).start().failure()).toBe(
      'Step "Double" failed: A Beamline worker cannot run "constructor".',
    );
  });

  it("answers an unknown instruction with an error, and one about an unknown bundle with nothing", async () => {
    const rig = await inProcess(double);
    expect((await rig.runner.instruct({ sampleData: {} })).error).toMatch(/does not know the instruction/);
    const bundle = rig.bundle("Double");
    expect(await bundle.progress()).toEqual({});
    expect(await bundle.split(0.5, 10)).toEqual({});
    expect(await rig.runner.instruct({ finalizeBundle: { instructionId: bundle.id } })).toMatchObject({
      finalizeBundle: {},
    });
  });

  it("runs finalization callbacks once, and only when told", async () => {
    const acknowledged = [];
    const rig = await inProcess((input) =>
      input.parDo({
        name: "Ack",
        finalizes: true,
        process: (n, { onFinalize }) => onFinalize(() => void acknowledged.push(n)),
      }),
    );
    expect((await rig.bundle("Ack").run([])).processBundle.requiresFinalization).toBeUndefined();
    const bundle = rig.bundle("Ack");
    expect((await bundle.run([1, 2])).processBundle.requiresFinalization).toBe(true);
    expect(acknowledged).toEqual([]);
    for (const _ of range(2)) await rig.runner.instruct({ finalizeBundle: { instructionId: bundle.id } });
    expect(acknowledged).toEqual([1, 2]);
  });

  it("runs the other finalization callbacks when one throws, reports it, and goes on", async () => {
    const acknowledged = [];
    const acknowledge = (n) => (n === 1 ? Promise.reject(new Error("refused")) : acknowledged.push(n));
    const rig = await inProcess((input) =>
      input.parDo({ name: "Ack", finalizes: true, process: (n, { onFinalize }) => onFinalize(() => acknowledge(n)) }),
    );
    const bundle = rig.bundle("Ack");
    await bundle.run([1, 2]);
    const { error } = await rig.runner.instruct({ finalizeBundle: { instructionId: bundle.id } });
    expect(unframeError(error)).toMatch(/^Step "Ack" failed: refused/);
    expect(acknowledged).toEqual([2]);
    expect((await rig.bundle("Ack").run([3])).error).toBeUndefined();
  });

  it("gives up the unread half of a bundle, and still reads to its end", async () => {
    const [reached, held] = [gate(), gate()];
    const wait = async (n) => {
      if (n === 2) {
        reached.open();
        await held.opened;
      }
      return n;
    };
    const bundle = (await inProcess((input) => input.map(wait, { name: "Wait" }))).bundle("Wait").start();
    await bundle.send(bundle.encode(range(10)));
    await reached.opened;
    // Half of the third element and seven more are left, so 3.75 are kept.
    expect((await bundle.split(0.5, 10)).channelSplits).toEqual([
      { transformId: SOURCE_ID, lastPrimaryElement: 5n, firstResidualElement: 6n },
    ]);
    expect(await bundle.split(1, 10)).toEqual({});
    expect(sumOf((await bundle.progress()).monitoringInfos, METRIC_URNS.dataChannelReadIndex)).toEqual([2]);
    held.open();
    await bundle.send(bundle.encode([10]), true);
    await bundle.response();
    expect(bundle.values()).toEqual(range(6));
  });

  it("reports and splits from the start of the input while startBundle is waiting", async () => {
    let pause = () => {};
    const rig = await inProcess((input) =>
      input.parDo({ name: "Step", startBundle: () => pause(), process: (n) => [n] }),
    );
    await rig.bundle("Step").run(range(5));
    const [reached, held] = [gate(), gate()];
    pause = () => {
      reached.open();
      return held.opened;
    };
    const bundle = rig.bundle("Step");
    const response = bundle.run(range(4));
    await reached.opened;
    expect(sumOf((await bundle.progress()).monitoringInfos, METRIC_URNS.dataChannelReadIndex)).toEqual([-1]);
    await bundle.split(0.5, 4);
    held.open();
    await response;
    expect(bundle.values()).toEqual([0, 1]);
  });

  it("answers while one element fans out without end", async () => {
    let isOver = false;
    const rig = await inProcess((input) =>
      input
        .flatMap(
          function* () {
            while (!isOver) yield 1;
          },
          { name: "Endless" },
        )
        .filter(async () => false, { name: "Drop" }),
    );
    const bundle = rig.bundle("Endless", "Drop");
    const response = bundle.run([0]);
    await vi.waitFor(
      async () =>
        expect(sumOf((await bundle.progress()).monitoringInfos ?? [], METRIC_URNS.elementCount)).toHaveLength(2),
      PATIENTLY,
    );
    isOver = true;
    expect((await response).error).toBeUndefined();
  });

  it("reports each bundle's own metrics, in the long form and under short ids", async () => {
    const rig = await inProcess((input) =>
      input.parDo({
        name: "Measure",
        setup: ({ metrics }) => metrics.counter("seen", "app"),
        *process(n, { instance, metrics }) {
          instance.inc();
          metrics.distribution("sizes").update(n);
          yield* [n, n];
        },
      }),
    );
    await rig.bundle("Measure").run([100, 200]);
    const big = Number.MAX_SAFE_INTEGER;
    const { monitoringInfos, monitoringData } = (await rig.bundle("Measure").run([big, big, -big, -big, 7]))
      .processBundle;
    expect(readMetrics(monitoringInfos)).toMatchObject({
      counters: [{ step: "Measure", namespace: "app", name: "seen", value: 5 }],
      distributions: [{ namespace: "user", count: 5, sum: 7, min: -big, max: big }],
    });
    expect(sumOf(monitoringInfos, METRIC_URNS.elementCount).sort()).toEqual([10, 5]);
    expect(sumOf(monitoringInfos, METRIC_URNS.dataChannelReadIndex)).toEqual([5]);

    const answer = await rig.runner.instruct({ monitoringInfos: { monitoringInfoId: Object.keys(monitoringData) } });
    const rebuilt = Object.entries(answer.monitoringInfos.monitoringInfo).map(([id, info]) => ({
      ...info,
      payload: monitoringData[id],
    }));
    expect(rebuilt).toEqual(monitoringInfos);
  });

  it("names a step that is stuck on one element, in a warning and on the status page", async () => {
    const warn = vi.spyOn(console, "warn").mockImplementation(() => {});
    const held = gate();
    const options = { beamline_stuck_warning_ms: 150 };
    const rig = await inProcess((input) => double(input).map(() => held.opened, { name: "Slow" }), { options });
    const response = rig.bundle("Double", "Slow").run([1]);
    await vi.waitFor(
      () => expect(warn).toHaveBeenCalledWith(expect.stringMatching(/^Step "Slow" has been on one element/)),
      PATIENTLY,
    );
    expect(await rig.status()).toMatch(/Bundles: 1\n.*in step "Slow"/);
    held.open();
    await response;
    warn.mockRestore();
  });
});
