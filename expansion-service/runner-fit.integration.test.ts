import { coders, sessionWindows } from "beamline";
import { external } from "beamline/expansion";
import { serve } from "beamline/serve";
import { collectWindowed } from "beamline/testing";
import { afterAll, beforeAll, expect, it, onTestFinished } from "vitest";
import { type JobServer, startJobServer } from "../runner-bridge/launchers/job-server.js";
import transforms from "./fixtures/sessions.js";

const Pair = coders.kv(coders.string, coders.int);
let jobServer: JobServer;

beforeAll(async () => {
  jobServer = await startJobServer("prism", { onProgress() {} });
});
afterAll(() => jobServer.stop());

async function sessionsOnPrism(options) {
  const service = await serve(transforms, options);
  onTestFinished(() => service.stop());
  const sessions = external(
    "acme:sessions:v1",
    {},
    { service: service.address, output: Pair, windows: sessionWindows("10s") },
  );
  const build = (root) =>
    root
      .create([1, 9, 18, 40])
      .withTimestamps((n) => n * 1_000)
      .keyBy(() => "k")
      .withCoder(Pair)
      .apply(sessions);
  const results = await collectWindowed(build, { runner: "prism", jobServer });
  return results.map(({ value, window }) => [window.start, window.end, value[1]]).sort((a, b) => a[0] - b[0]);
}

it("fails a job on Prism whose served sessions were not fitted to it", async () => {
  await expect(sessionsOnPrism({})).rejects.toThrow(/needs on Prism: start its expansion service with --runner prism/);
});

it("gives the model's sessions once they are", async () => {
  expect(await sessionsOnPrism({ runner: "prism" })).toEqual([
    [1_000, 28_000, 28],
    [40_000, 50_000, 40],
  ]);
});
