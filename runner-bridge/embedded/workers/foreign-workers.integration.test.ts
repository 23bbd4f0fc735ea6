import { readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { afterAll, beforeAll, expect, it } from "vitest";
import { pythonPeer } from "../../../conformance/peers/python.js";
import { decodeMessage } from "../../../proto/codec.js";
import { startChild } from "../../launchers/child-process.js";
import { temporaryDirectory } from "../../temporary-directory.js";
import { startEmbeddedJob } from "../embedded-job.js";

const folder = temporaryDirectory();
let python;

beforeAll(async () => {
  const script = fileURLToPath(new URL("../fixtures/python_pipeline.py", import.meta.url));
  python = startChild({ name: "Python", command: pythonPeer().python, args: [script, folder.path] });
  await python.waitForLine(/^ready$/, 300_000);
});

afterAll(async () => {
  await python?.stop(0);
  folder.dispose();
});

function start(name) {
  const pipeline = decodeMessage("Pipeline", readFileSync(join(folder.path, name)));
  return startEmbeddedJob(pipeline, { workers: { loadProgram: async () => ({}) } });
}

it("runs Python's sessions, side inputs, splittable steps, state and timers on Python's worker", async () => {
  const job = start("right");
  await job.wait();
  expect(await job.state()).toBe("done");
});

it("fails with the error of a Python step", () => expect(start("wrong").wait()).rejects.toThrow(/Failed assert.*24/s));
