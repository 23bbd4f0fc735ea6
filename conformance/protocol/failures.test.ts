import { readFileSync } from "node:fs";
import { describe, expect, it, vi } from "vitest";
import { RpcError } from "../../proto/grpc/rpc-error.js";
import { constructPipeline } from "../../sdk/graph/construct.js";
import { asValue } from "../../sdk/index.js";
import { connectToRunner } from "../../sdk-harness/boot/grpc-connection.js";
import { runHarness } from "../../sdk-harness/harness.js";
import { bundledSteps, gate, PATIENTLY } from "./fixtures/rig.js";
import { ScriptedBundle } from "./scripted-bundle.js";
import { NO_ANSWER, ScriptedRunner } from "./scripted-runner.js";
import { fuseSteps } from "./stage-descriptor.js";

const { inChild, onCluster } = bundledSteps();

const SOURCE = readFileSync(new URL("./fixtures/worker-steps.ts", import.meta.url), "utf8").split("\n");
const placeOf = (text) => `worker-steps.ts:${SOURCE.findIndex((line) => line.includes(text)) + 1}:`;

async function failureOf(rig, step, input) {
  const bundle = rig.bundle(step);
  await bundle.run([input]);
  return bundle.failure();
}

describe("whatever a step does", () => {
  it("fails its bundle with the step, the message and the user's own lines alone", async () => {
    const rig = await inChild();
    const lines = (await failureOf(rig, "Misbehave", "error")).split("\n");
    expect(lines[0]).toBe('Step "Misbehave" failed: TypeError: bad element');
    expect(lines[1]).toContain(placeOf("bad element"));
    expect(lines.filter((line) => !line.includes("worker-steps.ts:"))).toEqual([lines[0], "Caused by: root cause"]);

    expect(await failureOf(rig, "Misbehave", "string")).toBe('Step "Misbehave" failed: just text');
    expect(await failureOf(rig, "Misbehave", "nothing")).toBe('Step "Misbehave" failed: undefined');
    expect(await failureOf(rig, "Misbehave", "cycle")).toMatch(/^Step "Misbehave" failed: /);
    const never = await Promise.all(["Misbehave", "MisbehaveAtOnce"].map((step) => failureOf(rig, step, "never")));
    expect(never[0]).toMatch(/^Step "Misbehave" failed: It waits for a promise that can never settle/);
    expect(never[1]).toMatch(/^Step "MisbehaveAtOnce" failed: It waits for a promise that can never settle/);
    expect(await failureOf(rig, "Same", 1)).toBeUndefined();
  });

  it.each([
    ["rejection", "nobody waits", "nobody waits"],
    ["callback", "from a timer", "from a timer"],
    ["exit", "It called process.exit(0)", "exit: () =>"],
    ["swallowedExit", "It called process.exit(0)", "  process.exit(0);"],
  ])("a stray %s fails the bundle and ends the worker", async (kind, message, line) => {
    const rig = await inChild();
    const report = await failureOf(rig, "Misbehave", kind);
    expect(report).toContain(`Step "Misbehave" failed: ${message}`);
    expect(report).toContain(placeOf(line));
    await vi.waitFor(() => expect(rig.failures).toContainEqual({ kind: "worker", report }), PATIENTLY);
  });

  it.each([
    ["kill", /The worker "w1" was killed by SIGKILL/],
    ["exhaust", /The worker "w1" ran out of memory/],
  ])("the pool says why a worker died: %s", async (kind, report) => {
    const rig = await inChild({}, { nodeOptions: ["--max-old-space-size=48"] });
    expect(await failureOf(rig, "Misbehave", kind)).toBe(NO_ANSWER);
    await vi.waitFor(
      () => expect(rig.failures).toEqual([{ kind: "worker", report: expect.stringMatching(report) }]),
      PATIENTLY,
    );
  });

  it("a module that throws on import fails every bundle with its line", async () => {
    const rig = await inChild({}, { env: { FAIL_ON_IMPORT: "1" } });
    const report = await rig.bundle("Same").start().failure();
    expect(report).toMatch(/^The worker could not load the pipeline: boom/);
    expect(report).toContain(placeOf("boom"));
    expect(await rig.bundle("Busy").start().failure()).toBe(report);
  });

  it("its last line before a crash reaches the runner's log", async () => {
    const rig = await onCluster();
    await failureOf(rig, "Misbehave", "lastWords");
    await vi.waitFor(
      () => expect(rig.runner.logs.map(({ severity }) => severity)).toEqual(["INFO", "ERROR"]),
      PATIENTLY,
    );
    expect(rig.runner.logs[0].message).toBe("last");
  });

  it("one that blocks the event loop keeps its connection, is timed, and is named in a warning", async () => {
    const rig = await inChild({ options: { beamline_stuck_warning_ms: 100 } });
    await vi.waitFor(async () => {
      const { processBundle } = await rig.bundle("Busy").run([500]);
      expect(processBundle.monitoringInfos).toContainEqual(
        expect.objectContaining({
          urn: expect.stringContaining("process_bundle_msecs"),
          labels: { PTRANSFORM: "Busy" },
        }),
      );
      expect(rig.printed.stderr).toMatch(/Step "Busy" has been busy with one element/);
    }, PATIENTLY);
    expect(rig.runner.opened.filter((stream) => stream.startsWith("control"))).toHaveLength(1);
  });
});

const PHASES = ["setup", "startBundle", "process", "finishBundle"];
const BREAKS = {
  reset: (stream) => stream.destroy(new RpcError("INTERNAL", "cut")),
  ended: (stream) => stream.end(),
};

/** Holds a bundle at `phase`, after an earlier one has opened every channel. The step needs them all afterwards. */
async function heldAt(phase, context) {
  const [reached, held] = [gate(), gate()];
  const seen = { setups: 0, teardowns: 0 };
  const pause = async (at) => {
    if (at !== phase) return;
    reached.open();
    await held.opened;
  };
  const logged = (n) => {
    console.log("a line for the logging channel");
    return n;
  };
  const build = (root) => {
    const sideInputs = { side: asValue(root.create([], { name: "Side" }), { default: 0 }) };
    const input = root.create([]);
    input.map(logged, { name: "Open", sideInputs });
    input
      .parDo({
        name: "Held",
        setup: () => pause("setup").then(() => seen.setups++),
        startBundle: () => pause("startBundle"),
        process: () => pause("process"),
        finishBundle: () => pause("finishBundle").then(() => [1]),
        teardown: () => void seen.teardowns++,
      })
      .map(logged, { name: "Needy", sideInputs });
  };
  const { pipeline, program } = await constructPipeline({ build }, { options: {} });
  const runner = await ScriptedRunner.start();
  const connection = await connectToRunner("w1", { control: runner.address, logging: runner.address });
  const harness = runHarness(connection, { loadProgram: async () => program, capturesConsole: true });
  const ending = harness.done.then(
    () => "clean",
    (error) => error.message,
  );
  context.onTestFinished(async () => {
    await harness.stop();
    connection.close();
    await runner.close();
  });
  const bundleOf = (...steps) => new ScriptedBundle(runner, fuseSteps(pipeline, steps, runner.address), program.coders);
  expect((await bundleOf("Open").run([1])).error).toBeUndefined();
  const bundle = bundleOf("Held", "Needy");
  void bundle.run([1]);
  await reached.opened;
  return { runner, bundle, ending, seen, release: held.open };
}

describe.each(Object.keys(BREAKS))("a channel that is %s", (how) => {
  it.for(PHASES)("control, in %s: the worker tears down and ends with the cause", async (phase, context) => {
    const { runner, ending, seen, release } = await heldAt(phase, context);
    BREAKS[how](await runner.channel("control"));
    expect(await ending).toMatch(/^The control channel to the runner/);
    release();
    await vi.waitFor(() => expect(seen).toEqual({ setups: 1, teardowns: 1 }), PATIENTLY);
  });

  it.for(PHASES)("data, in %s: the bundle and the worker fail with the cause", async (phase, context) => {
    const { runner, bundle, ending } = await heldAt(phase, context);
    BREAKS[how](await runner.channel("data"));
    expect(await bundle.failure()).toMatch(/^The data channel to the runner/);
    expect(await ending).toMatch(/^The data channel to the runner/);
  });

  it.for(PHASES)("state, in %s: the bundle and the worker fail with the cause", async (phase, context) => {
    const { runner, bundle, ending, release } = await heldAt(phase, context);
    BREAKS[how]((await runner.channel("state")).pause());
    release();
    expect(await bundle.failure()).toMatch(/The state channel/);
    expect(await ending).toMatch(/The state channel/);
  });

  it.for(PHASES)("logging, in %s: the bundle goes on", async (phase, context) => {
    const { runner, bundle, release } = await heldAt(phase, context);
    BREAKS[how](await runner.channel("logging"));
    release();
    expect(await bundle.failure()).toBeUndefined();
    expect(bundle.values()).toEqual([1]);
  });
});
