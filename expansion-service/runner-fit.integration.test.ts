import { afterCount, afterWatermark, coders, fixedWindows, sessionWindows, sum } from "beamline";
import { defineTransforms, external } from "beamline/expansion";
import { serve } from "beamline/serve";
import { collectWindowed, testStream } from "beamline/testing";
import { afterAll, beforeAll, expect, it, onTestFinished } from "vitest";
import { type JobServer, startJobServer } from "../runner-bridge/launchers/job-server.js";

const Pair = coders.kv(coders.string, coders.int);
const summing = (...windowing) => ({
  input: Pair,
  expand: (pairs) =>
    pairs
      .window(...windowing)
      .combinePerKey(sum())
      .withCoder(Pair),
});
const [SESSIONS, FIXED] = [sessionWindows("10s"), fixedWindows("10s")];
const transforms = defineTransforms({
  sessions: summing(SESSIONS),
  corrected: summing(FIXED, {
    trigger: afterWatermark({ late: afterCount(1) }),
    allowedLateness: "1h",
    accumulation: "accumulating",
  }),
});
let jobServer: JobServer;

beforeAll(async () => {
  jobServer = await startJobServer("prism", { onProgress() {} });
});
afterAll(() => jobServer.stop());

async function onPrism(id, windows, numbers, options) {
  const service = await serve(transforms, options);
  onTestFinished(() => service.stop());
  const served = external(id, {}, { service: service.address, output: Pair, windows });
  const build = (root) =>
    root
      .apply(numbers)
      .keyBy(() => "k")
      .withCoder(Pair)
      .apply(served);
  const results = await collectWindowed(build, { runner: "prism", jobServer });
  return results
    .map(({ value, window, pane }) => `${window.start} to ${window.end}: ${value[1]} ${pane.timing}`)
    .sort();
}

const seconds = (root) => root.create([1, 9, 18, 40]).withTimestamps((n) => n * 1_000);
const late = testStream().add({ value: 30, timestamp: 1 }).watermark(11_000).add({ value: 50, timestamp: 2 });

it.each([
  ["sessions", SESSIONS, seconds, ["1000 to 28000: 28 onTime", "40000 to 50000: 40 onTime"]],
  ["corrected", FIXED, late, ["0 to 10000: 30 onTime", "0 to 10000: 80 late"]],
])(
  "fails served %s sums on Prism until they are fitted to it, and then gives the model's",
  async (id, windows, numbers, panes) => {
    await expect(onPrism(id, windows, numbers, {})).rejects.toThrow(
      /needs on Prism: start its expansion service with --runner prism/,
    );
    expect(await onPrism(id, windows, numbers, { runner: "prism" })).toEqual(panes);
  },
);
