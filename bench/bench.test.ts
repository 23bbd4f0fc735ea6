import { execFile } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { afterAll, expect, test } from "vitest";
import { temporaryDirectory } from "../runner-bridge/temporary-directory.js";
import { chart } from "./chart.js";
import { CHART, PAGE, recordedResults } from "./publish.js";
import { race } from "./race.js";
import { tables } from "./table.js";
import { WORKLOADS } from "./workloads.js";

const scratch = temporaryDirectory();
afterAll(scratch.dispose);

const bench = (...flags) => promisify(execFile)(process.execPath, ["--import", "tsx", "bench/main.ts", ...flags]);
const cells = (table, title) =>
  table
    .split("\n")
    .find((line) => line.includes(title))
    .split("|")
    .map((cell) => cell.trim())
    .slice(2, -1);

test.concurrent("a small run needs only Node, and writes its figures", async () => {
  const small = ["--scale=0.01", "--rounds=1", "--text=LICENSE", "--source", `--out=${scratch.path}`];
  const { stdout } = await bench("wordcount|harness", ...small, "--only", "embedded", "loop");
  expect(stdout).toContain("Word count, 2 copies (scale 0.01)");
  expect(stdout).toBe(readFileSync(join(scratch.path, "table.md"), "utf8"));
  const { races, harness } = JSON.parse(readFileSync(join(scratch.path, "results.json"), "utf8"));
  expect(Object.keys(races.wordcount.timings)).toEqual(["embedded", "loop"]);
  expect(harness.rowsPerSecond[0]).toBeGreaterThan(0);
});

test.concurrent("an unknown workload is a wrong call", async () => {
  await expect(bench("words")).rejects.toMatchObject({ code: 2, stderr: expect.stringContaining("wordcount, group") });
});

test.concurrent("a contender whose output differs fails the run", async () => {
  const workload = { ...WORKLOADS.find(({ name }) => name === "group"), contenders: ["loop", "embedded"] };
  const writesNothing = [process.execPath, "--eval", "0", "--"];
  const settings = { scale: 0.001, rounds: 1, scratch: scratch.path, cli: writesNothing, onProgress() {} };
  await expect(race([workload], settings).next()).rejects.toThrow(/embedded gave 0 lines .* loop 10 lines/);
});

test("ratios are of medians net of the empty job, and need every peer", () => {
  const timing = (runs, empty) => ({ runs, empty });
  const timings = {
    flink: timing([3, 9, 2], [1, 1, 7]),
    python: timing([22, 21, 23], [2, 2, 2]),
    loop: timing([0.6], [0.1]),
  };
  const table = tables({ races: { wordcount: { size: 200, machine: "m", load: [2], timings } } }, "list");
  expect(cells(table, "Word count: speed against Python")).toEqual(["at least 3×", "10×", "met"]);
  expect(cells(table, "Word count: time against the plain loop")).toEqual(["at most 2.5×", "4×", "**missed**"]);
  expect(cells(table, "Word count: speed against the fastest peer")).toEqual(["at least 5×", "not measured", ""]);
  expect(cells(table, "200 copies")).toEqual(["Beamline", "2", "1 to 8", "1", "1", "", "3", "2.0"]);
});

test("growth is against a tenth of the input in the same run", () => {
  const flink = { runs: [25], empty: [1], peakMb: 120, tenth: { runs: [3], empty: [1], peakMb: 100 } };
  const races = { "group-x10": { size: 10_000_000, machine: "m", load: [2], timings: { flink } } };
  const table = tables({ races }, "omit");
  expect(cells(table, "Grouping, tenfold: time against a tenth")).toEqual(["at most 11×", "12×", "**missed**"]);
  expect(cells(table, "10,000,000 records")).toContain("120 (100)");
});

test("the docs show the recorded figures", () => {
  expect(readFileSync(PAGE, "utf8")).toContain(tables(recordedResults(), "list"));
  expect(readFileSync(CHART, "utf8")).toBe(chart(recordedResults()));
});
