import { spawn } from "node:child_process";
import { createHash } from "node:crypto";
import { once } from "node:events";
import { existsSync, mkdtempSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { encodeMessage } from "../../proto/codec.js";
import { RpcError } from "../../proto/grpc/rpc-error.js";
import { ARTIFACT_URNS } from "../../proto/urns.js";
import { isRunning } from "../../runner-bridge/launchers/fixtures/processes.js";
import { PROGRAM_OPTION } from "../../sdk/graph/construct.js";
import { bundledSteps, PATIENTLY } from "./fixtures/rig.js";
import { ScriptedBundle } from "./scripted-bundle.js";
import { ScriptedRunner } from "./scripted-runner.js";
import { fuseSteps } from "./stage-descriptor.js";

const { built, inChild, onCluster } = bundledSteps();
const sha256 = (bytes) => createHash("sha256").update(bytes).digest("hex");

const staged = (stagedName, hash = "") => ({
  typeUrn: ARTIFACT_URNS.file,
  typePayload: encodeMessage("ArtifactFilePayload", { path: stagedName, sha256: hash }),
  roleUrn: ARTIFACT_URNS.stagingTo,
  rolePayload: encodeMessage("ArtifactStagingToRolePayload", { stagedName }),
});

/** Starts the bundle as a runner starts a container's entry point. */
async function boot(script) {
  const runner = await ScriptedRunner.start({
    ...script,
    options: { [PROGRAM_OPTION]: built.construction.replay, ...script.options },
  });
  const folder = mkdtempSync(join(built.directory, "persist-"));
  const flags = ["--id='w1'", "--unheard_of", "--provision_endpoint", runner.address, `--semi_persist_dir=${folder}`];
  const child = spawn(process.execPath, [built.bundle, ...flags]);
  const printed = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"]) child[name].on("data", (chunk) => (printed[name] += chunk));
  const exitCode = once(child, "close").then(([code]) => code);
  onTestFinished(async () => {
    child.kill();
    await Promise.all([exitCode, runner.close()]);
  });
  const bundle = (step) => new ScriptedBundle(runner, fuseSteps(built.construction.pipeline, [step], runner.address));
  return { runner, folder, child, printed, exitCode, bundle };
}

describe("the boot program", () => {
  it("runs the staged bundle for itself and each sibling, with its files, heap and variables, and cleans up", async () => {
    const files = { "worker.mjs": readFileSync(built.bundle), "assets/a b.txt": Buffer.from("hi") };
    const settings = { heapMb: 100, env: { COLOUR: "teal" }, sha256: { "worker.mjs": sha256(files["worker.mjs"]) } };
    const { runner, folder, bundle, exitCode } = await boot({
      options: { beamline_worker: JSON.stringify(settings) },
      provision: { dependencies: Object.keys(files).map((name) => staged(name)), siblingWorkerIds: ["w2"] },
      *getArtifact({ artifact }) {
        const bytes = files[Object.keys(files).find((name) => Buffer.from(artifact.typePayload).includes(name))];
        yield* [{ data: bytes.subarray(0, 1) }, { data: bytes.subarray(1) }];
      },
    });
    await vi.waitFor(
      () => expect(runner.opened).toEqual(expect.arrayContaining(["control w1", "control w2"])),
      PATIENTLY,
    );
    const [read, surroundings] = [bundle("Read"), bundle("Surroundings")];
    await read.run([join(folder, readdirSync(folder)[0], "assets/a b.txt")]);
    await surroundings.run(["COLOUR"]);
    expect(read.values()).toEqual(["hi"]);
    expect(surroundings.values()[0][0]).toBe("teal");
    expect(surroundings.values()[0][1]).toBeLessThan(400 * 2 ** 20);

    (await runner.channel("control")).end();
    expect(await exitCode).toBe(0);
    expect(readdirSync(folder)).toEqual([]);
  });

  it.each([
    [
      "is not found",
      "worker.mjs",
      () => {
        throw new RpcError("NOT_FOUND", "no such file");
      },
      /"worker.mjs": no such file.*--artifacts-dir/,
    ],
    ["is empty", "worker.mjs", () => [], /"worker.mjs": it came empty.*--artifacts-dir/],
    ["has another hash", "worker.mjs", () => [{ data: Buffer.from("other") }], /"worker.mjs": its SHA-256 is d9298a10/],
    [
      "leads out of its folder",
      "../escaped",
      () => [{ data: Buffer.from("right") }],
      /"..\/escaped" is not a path inside/,
    ],
  ])("stops, telling the runner why, when an artifact %s", async (_, name, getArtifact, report) => {
    const provision = { dependencies: [staged(name, sha256("right"))] };
    const { bundle, exitCode, printed, folder } = await boot({ provision, getArtifact });
    expect(await bundle("Same").start().failure()).toMatch(report);
    expect(await exitCode).toBe(1);
    expect(printed.stderr).toMatch(report);
    expect(readdirSync(folder)).toEqual([]);
  });

  it("runs a preinstalled bundle with nothing staged, and sends its console to the runner's log", async () => {
    const rig = await onCluster();
    await rig.bundle("Print").run(["hello"]);
    const lines = () => rig.runner.logs.map(({ severity, message }) => `${severity} ${message}`);
    await vi.waitFor(() => expect(lines()).toEqual(["INFO hello", "ERROR not hello"]), PATIENTLY);
    expect(rig.printed).toEqual({ stdout: "", stderr: "" });
  });

  it("leaves no worker behind when its parent is killed, even one that is blocked", async () => {
    const { child, bundle } = await boot({ options: { beamline_worker: '{"heapMb":100}' } });
    const print = bundle("Print");
    await print.run([""]);
    const [pid] = print.values();
    expect(pid).not.toBe(child.pid);
    onTestFinished(() => void (isRunning(pid) && process.kill(pid, "SIGKILL")));
    const spinning = bundle("Spin");
    void spinning.run([join(built.directory, "spinning")]);
    await vi.waitFor(() => expect(existsSync(join(built.directory, "spinning"))).toBe(true), PATIENTLY);
    child.kill("SIGKILL");
    // Its end shows as the end of its stream: nothing may be there to reap an orphan.
    expect(await spinning.failure()).toMatch(/no answer/);
  });
});

describe("the worker pool", () => {
  it("passes a worker's console on, and stops it after teardown, however often it is asked", async () => {
    const profiles = join(built.directory, "profiles");
    const rig = await inChild({ options: { beamline_profile: profiles } });
    const print = rig.bundle("Print");
    await print.run(["hello"]);
    await rig.bundle("Tidy").run([1]);
    for (const workerId of ["w1", "w1", "unknown"]) expect(await rig.client.stopWorker({ workerId })).toEqual({});
    expect(isRunning(print.values()[0])).toBe(false);
    expect(rig.printed).toEqual({ stdout: "hello\ntorn down\n", stderr: "not hello\n" });
    expect(rig.failures).toEqual([]);
    const [profile] = readdirSync(profiles);
    expect(JSON.parse(readFileSync(join(profiles, profile), "utf8")).nodes.length).toBeGreaterThan(1);
  });

  it("reports a worker that cannot start, with what it printed", async () => {
    const bundle = join(built.directory, "broken.mjs");
    writeFileSync(bundle, 'import "a-missing-package";');
    const rig = await inChild({}, { workers: { bundle } });
    await vi.waitFor(() => expect(rig.failures).toHaveLength(1), PATIENTLY);
    expect(rig.failures[0].report).toMatch(/^The worker "w1" ended with exit code 1.*a-missing-package/s);
  });
});
