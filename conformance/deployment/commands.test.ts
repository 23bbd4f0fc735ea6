import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { afterAll, beforeAll, expect, it } from "vitest";
import { beamline } from "../../cli/fixtures/beamline.js";
import { readBuiltBundle, writeBuiltBundle } from "../../runner-bridge/environments/built-bundle.js";
import { writeImageContext } from "../../runner-bridge/environments/worker-image.js";
import { mockJobServer } from "../../runner-bridge/job-api/fixtures/mock-job-server.js";
import { buildWordCount, linesIn, succeed, WORD_COUNTS } from "./fixtures/word-count-project.js";

const home = mkdtempSync(join(tmpdir(), "deployment-"));
let bundle;
beforeAll(async () => {
  bundle = await buildWordCount(home);
});
afterAll(() => rmSync(home, { recursive: true }));

it("runs a built pipeline with its asset and external packages, when its sources are gone", async () => {
  await succeed(["run", bundle], { env: { OUTPUT: join(home, "out", "counts") } });
  expect(linesIn(join(home, "out"))).toEqual(WORD_COUNTS);
});

it("replaces an earlier build, and nothing else", () => {
  const out = join(home, "rebuilt");
  mkdirSync(out);
  writeFileSync(join(out, "notes.txt"), "mine");
  const write = (name, path = bundle) => writeBuiltBundle(out, [{ name, path }], new Map());
  write("node_modules/old/index.js");
  write("worker.mjs");
  expect(readBuiltBundle(out).packages).toEqual([]);
  expect(existsSync(join(out, "node_modules"))).toBe(false);
  expect(() => write("notes.txt")).toThrow("is not from an earlier build");
  expect(() => write("worker.mjs", join(out, "worker.mjs"))).toThrow("choose another --out");
  expect(readFileSync(join(out, "notes.txt"), "utf8")).toBe("mine");
});

it("writes an image that has the bundle and is not root, and overwrites nothing unasked", async () => {
  const out = join(home, "image");
  await succeed(["image", "--out", out, "--bundle", dirname(bundle)]);
  expect(readFileSync(join(out, "Dockerfile"), "utf8")).toMatch(/^FROM node:.*^ENV BEAMLINE_BUNDLE=.*^USER 1000/ms);
  expect(existsSync(join(out, "app", "node_modules", "pattern", "pattern.txt"))).toBe(true);
  await expect(writeImageContext({ out })).rejects.toThrow("is not empty");
  await expect(writeImageContext({ out, base: "node\nRUN x" })).rejects.toThrow("--base must be");
  await expect(writeImageContext({ out, bundle: home })).rejects.toThrow("--bundle must be");
});

it.each([
  ["drain", /cannot drain a job/],
  ["stop", /give its --flink-master/],
])("refuses to %s where the runner cannot", async (command, message) => {
  const { address } = await mockJobServer({
    getJobs: () => ({ jobInfo: [{ jobId: "1", jobName: "a", state: "RUNNING" }] }),
  });
  expect(await beamline(["jobs", command, "a", "--endpoint", address])).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(message),
  });
});
