import { existsSync } from "node:fs";
import { join } from "node:path";
import { run } from "beamline/runner";
import { collect } from "beamline/testing";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { temporaryDirectory } from "../temporary-directory.js";
import { SIZE } from "./fixtures/slow-work.js";

const fixture = (name) => new URL(`fixtures/${name}.ts`, import.meta.url);

function scratch() {
  const { path, dispose } = temporaryDirectory();
  onTestFinished(dispose);
  return path;
}

describe("worker threads", () => {
  it.each(["reshuffle", "splittable"])("share slow work after a %s, and do each part once", async (through) => {
    const visits = await collect(fixture("slow-work"), { parallelism: 2, options: { directory: scratch(), through } });
    expect(visits.map(([offset]) => offset).sort((a, b) => a - b)).toEqual([...Array(SIZE).keys()]);
    expect(new Set(visits.map(([, thread]) => thread)).size).toBe(2);
  });

  it.each([
    ["exit", /Misbehave.*exit/s],
    ["stray", /JSON/],
  ])("fail the job on a step's %s", (behaviour, message) =>
    expect(collect(fixture("misbehaving"), { options: { behaviour } })).rejects.toThrow(message),
  );

  it("are ended when a job that spins is cancelled", async () => {
    const flag = join(scratch(), "spinning");
    const job = await run(fixture("misbehaving"), { options: { behaviour: "spin", flag } });
    await vi.waitUntil(() => existsSync(flag), { timeout: 60_000 });
    await job.cancel();
    expect(await job.state()).toBe("cancelled");
    await expect(job.wait()).rejects.toThrow("cancelled");
  });
});
