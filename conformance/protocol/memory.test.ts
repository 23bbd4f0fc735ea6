import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, it, vi } from "vitest";
import { TRANSFORM_URNS } from "../../proto/urns.js";
import { decodeAll } from "../../sdk/coders/encoding.js";
import { range } from "../cases/numbers.js";
import { bundledSteps, PATIENTLY } from "./fixtures/rig.js";

const MB = 2 ** 20;
const { built, inChild, onCluster } = bundledSteps();
const measured = { env: { NODE_OPTIONS: "--max-old-space-size=128" }, nodeOptions: ["--expose-gc"] };

async function memoryOf(rig) {
  const bundle = rig.bundle("Memory");
  await bundle.run([0]);
  return bundle.values()[0];
}

/** Waits until a count has stopped rising. */
async function untilStill(count) {
  for (let before = -1; before !== count(); await sleep(300)) before = count();
}

describe("a worker's memory", () => {
  it("stays flat while input keeps coming for bundles that failed", async () => {
    const rig = await inChild({}, measured);
    const before = await memoryOf(rig);
    for (const [step, report] of [
      ["FailInSetup", /no setup/],
      ["Heavy", /no process/],
    ]) {
      const failed = rig.bundle(step).start();
      const chunk = failed.encode([new Uint8Array(MB)]);
      for (const _ of range(80)) await failed.send(chunk);
      expect(await failed.failure()).toMatch(report);
      const next = rig.bundle("Same");
      await next.run([1, 2, 3]);
      expect(next.values()).toEqual([1, 2, 3]);
    }
    expect((await memoryOf(rig)).held - before.held).toBeLessThan(20 * MB);
  });

  it("holds a slow bundle's input up to a cap, while other bundles and progress go on", async () => {
    const rig = await inChild({}, measured);
    const signalFile = join(built.directory, "go on");
    const slow = rig.bundle("AwaitFile").start();
    const chunk = slow.encode([new Uint8Array(MB)]);
    await slow.send(slow.encode([signalFile]));
    for (const _ of range(8)) await slow.send(chunk);
    expect((await rig.bundle("Same").run([1])).error).toBeUndefined();

    let sent = 8;
    const sending = (async () => {
      for (; sent < 160; sent++) await slow.send(chunk);
      await slow.end();
    })();
    await untilStill(() => sent);
    expect(sent).toBeLessThan(128);
    expect((await slow.progress()).monitoringInfos).not.toHaveLength(0);
    writeFileSync(signalFile, "");
    await sending;
    await slow.response();
    expect(slow.values().slice(1)).toEqual(range(160).map(() => MB));
  });

  it("answers a runner that reads no output until then, holds little of it, and delivers every value once", async () => {
    const rig = await inChild({}, measured);
    const before = await memoryOf(rig);
    const data = (await rig.runner.channel("data")).pause();
    const bundle = rig.bundle("FanOut");
    let next = 0;
    bundle.onChunk = (chunk) => {
      for (const { value } of decodeAll(bundle.coder("sink FanOut.main"), chunk)) {
        if (new DataView(value.buffer, value.byteOffset).getUint32(0) === next) next++;
        else next = Number.NaN;
      }
    };
    const answered = once(await rig.runner.channel("control"), "data");
    const response = bundle.run([[200_000, 1000]]);
    expect((await answered)[0]).toMatchObject({ instructionId: bundle.id, processBundle: {} });
    data.resume();
    expect((await response).error).toBeUndefined();
    expect(next).toBe(200_000);
    expect((await memoryOf(rig)).peak - before.peak).toBeLessThan(150 * MB);
  });

  it("lets go of the steps of failed bundles, after tearing each down", async () => {
    const rig = await inChild({}, measured);
    const before = await memoryOf(rig);
    for (const _ of range(30)) await Promise.all(range(10).map(() => rig.bundle("Heavy").run([1])));
    const after = await memoryOf(rig);
    expect(after.teardowns).toBe(300);
    expect(after.held - before.held).toBeLessThan(20 * MB);
  });

  it("passes a descriptor and elements far over gRPC's default limit", async () => {
    const rig = await inChild();
    const stage = rig.stage("Same");
    stage.transforms.Same.annotations = { padding: new Uint8Array(10 * MB) };
    const echo = rig.bundleOf(stage);
    const element = Buffer.alloc(20 * MB, "large");
    await echo.run([element]);
    expect(element.equals(echo.values()[0])).toBe(true);

    const many = rig.bundle("FanOut");
    const sizes = [];
    many.onChunk = (chunk) => sizes.push(Math.floor(chunk.length / MB));
    await many.run([[5, 10 * MB]]);
    expect(sizes).toEqual([10, 10, 10, 10, 10]);
  });

  it("pre-combines more keys than its heap could hold", async () => {
    const rig = await inChild({}, { nodeOptions: ["--max-old-space-size=64"] });
    const stage = rig.stage("Keys", "Count:Keyed", "Count");
    stage.transforms.Count.spec.urn = TRANSFORM_URNS.combinePerKeyPrecombine;
    const bundle = rig.bundleOf(stage).start();
    const sink = Object.keys(stage.transforms).find((id) => id.startsWith("sink"));
    let total = 0;
    bundle.onChunk = (chunk) => {
      for (const { value } of decodeAll(bundle.coder(sink), chunk)) total += value[1];
    };
    await bundle.send(bundle.encode([600_000]));
    await vi.waitFor(() => expect(total).toBeGreaterThan(0), PATIENTLY);
    await bundle.end();
    expect(await bundle.failure()).toBeUndefined();
    expect(total).toBe(600_000);
  });

  it("drops log lines that the runner does not read, counts them, and keeps the newest", async () => {
    const rig = await onCluster({ stallsLogging: true }, measured);
    expect((await rig.bundle("Chatter").run([200_000])).error).toBeUndefined();
    (await rig.runner.channel("logging")).resume();
    await vi.waitFor(() => expect(rig.runner.logs.at(-1)?.message).toBe("line 199999"), PATIENTLY);
    const notices = rig.runner.logs.filter(({ severity }) => severity === "WARN");
    const dropped = notices.reduce(
      (sum, { message }) => sum + Number(/^(\d+) log lines were dropped/.exec(message)[1]),
      0,
    );
    expect(dropped).toBeGreaterThan(0);
    expect(dropped + rig.runner.logs.length - notices.length).toBe(200_000);
  });
});
