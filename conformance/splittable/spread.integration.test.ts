import { setTimeout as sleep } from "node:timers/promises";
import { splitRange, splittable } from "beamline";
import { collect } from "beamline/testing";
import { expect, onTestFinished, test } from "vitest";
import { startJobServer } from "../../runner-bridge/launchers/job-server.js";

const SPLITS = 16;
const PATIENCE_MS = 90_000;

/** Whether two splits of one element were ever in progress at once. The first waits for that, so it takes two slots. */
async function splitsOverlap(options) {
  let active = 0;
  let overlapped = false;
  let deadline: number;
  const source = splittable({
    restriction: (end) => ({ start: 0, end }),
    split: (_end, whole) => splitRange(whole, 1),
    async *process(_end, { restriction: { start }, claim }) {
      if (!claim(start)) return;
      overlapped ||= ++active > 1;
      deadline ??= Date.now() + PATIENCE_MS;
      while (!overlapped && Date.now() < deadline) await sleep(20);
      active--;
      yield start;
    },
  });
  const offsets = await collect((root) => root.create([SPLITS]).apply(source), options);
  expect(offsets.sort((a, b) => a - b)).toEqual([...Array(SPLITS).keys()]);
  return overlapped;
}

test("Flink spreads the initial splits of one element over its slots, in batch and in streaming mode", async () => {
  const jobServer = await startJobServer("flink");
  onTestFinished(() => jobServer.stop());
  for (const streaming of [false, true]) {
    expect(await splitsOverlap({ runner: "flink", jobServer, streaming, parallelism: 2 })).toBe(true);
  }
});

test("Spark spreads the initial splits of one element over its slots", async () => {
  expect(await splitsOverlap({ runner: "spark", sparkMaster: "local[2]" })).toBe(true);
});
