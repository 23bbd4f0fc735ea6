import { existsSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { beforeAll, expect, it, vi } from "vitest";
import { beamline } from "../../cli/fixtures/beamline.js";
import { startChild } from "../../runner-bridge/launchers/child-process.js";
import { startJobServer } from "../../runner-bridge/launchers/job-server.js";
import { startFlinkCluster } from "../peers/flink-cluster.js";
import { buildWordCount, imageEntryPoint, linesIn, succeed, WORD_COUNTS } from "./fixtures/word-count-project.js";

const home = mkdtempSync(join(tmpdir(), "flink-cluster-"));
const fixture = (name) => fileURLToPath(new URL(`fixtures/${name}.ts`, import.meta.url));
const PATIENTLY = { timeout: 180_000, interval: 200 };
let bundle;
let entryPoint;
let cluster;
let jobServer;

beforeAll(async () => {
  [bundle, entryPoint, cluster, jobServer] = await Promise.all([
    buildWordCount(home),
    imageEntryPoint(home),
    startFlinkCluster(),
    startJobServer("flink"),
  ]);
  return async () => {
    await Promise.all([cluster.stop(), jobServer.stop()]);
    rmSync(home, { recursive: true });
  };
});

const onCluster = () => [
  ...["--runner", "flink", "--flink-master", cluster.master, "--parallelism", "2", "--streaming"],
  ...[
    "--state-backend",
    "rocksdb",
    "--checkpoint-storage",
    join(home, "checkpoints"),
    "--checkpoint-interval",
    "500ms",
  ],
];
const jobs = (...args) => succeed(["jobs", ...args, "--flink-master", cluster.master]);

async function countWords(name, flags) {
  const env = { OUTPUT: join(home, name, "counts") };
  await succeed(["run", bundle, ...onCluster(), "--endpoint", jobServer.endpoint, "--job-name", name, ...flags], {
    env,
  });
  return linesIn(join(home, name));
}

it("finishes a stream that has an end, although its sink needs checkpoints to the last", async () => {
  const flags = ["--runner", "flink", "--environment", "process", "--output", join(home, "finite", "ticks")];
  await succeed(["run", fixture("finite-stream"), ...flags]);
  expect(linesIn(join(home, "finite"))).toEqual(["0", "1000", "2000"]);
});

it("counts words from a bundle alone, in processes of the image's entry point", async () => {
  expect(await countWords("process", ["--worker-command", entryPoint])).toEqual(WORD_COUNTS);
  expect(await succeed(["jobs", "status", "process", "--endpoint", jobServer.endpoint])).toBe("done");
  expect(await jobs("metrics", "process")).toMatch(/words +4$/m);
});

it("counts words from a bundle alone, in a worker pool that stops cleanly", async () => {
  const pool = startChild({ name: "The pool", command: entryPoint, args: ["pool", "--port", "0"] });
  try {
    const [, address] = await pool.waitForLine(/listening on (127\.0\.0\.1:\d+)/, PATIENTLY.timeout);
    expect(await countWords("external", ["--worker-pool", address])).toEqual(WORD_COUNTS);
  } finally {
    await pool.stop(PATIENTLY.timeout);
  }
  expect(await pool.exited).toEqual({ code: 0, signal: null });
});

it("resumes changed code from a savepoint with its state whole, and refuses by name what would lose it", async () => {
  async function deploy(version) {
    const folder = join(home, version);
    const built = await succeed(["build", fixture(`tally-${version}`), "--output", "unused", "--out", folder]);
    const flags = ["--preinstalled", "--worker-command", join(folder, "worker"), "--job-name", "tally"];
    return ["run", built, "--output", join(home, `${version}.jsonl`), ...onCluster(), ...flags];
  }
  function tallies(version) {
    const path = join(home, `${version}.jsonl`);
    return (existsSync(path) ? readFileSync(path, "utf8") : "")
      .split("\n")
      .slice(0, -1)
      .map((line) => JSON.parse(line));
  }
  const [before, after] = await Promise.all([deploy("before"), deploy("after")]);

  // The job server that this starts has gone by the time that it returns.
  const id = await succeed([...before, "--detach"]);
  await vi.waitFor(() => expect(tallies("before").length).toBeGreaterThan(5), PATIENTLY);
  await cluster.awaitCheckpoints(id, 1);
  await vi.waitFor(async () => expect(await jobs("metrics", id)).toMatch(/ticks +[1-9]/), PATIENTLY);
  const savepoint = await jobs("stop", "tally", "--savepoint-dir", join(home, "savepoints"));

  const resume = [...after, "--endpoint", jobServer.endpoint, "--from-savepoint", savepoint];
  const [retyped, renamed] = await Promise.all(
    ["type", "name"].map((change) => beamline([...resume, "--change", change])),
  );
  expect(retyped).toMatchObject({ code: 1, stderr: expect.stringMatching(/Step "Tally": its state "tally" .*count/) });
  expect(renamed).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/Step "Tally": it has state in the savepoint/),
  });

  const resumed = beamline(resume);
  await Promise.race([resumed, vi.waitFor(() => expect(tallies("after").length).toBeGreaterThan(5), PATIENTLY)]);
  await succeed(["jobs", "cancel", "tally", "--endpoint", jobServer.endpoint]);
  expect(await resumed).toMatchObject({ code: 1, stderr: "The job was cancelled.\n" });
  await vi.waitFor(async () => expect(await jobs("status", "tally")).toBe("cancelled"), PATIENTLY);

  const [old, upgraded] = [tallies("before"), tallies("after")];
  const { first } = old[0];
  expect(upgraded[0]).toEqual({ time: first + 100 * old.length, first, count: old.length + 1, sinceUpgrade: 1 });
  expect([...old, ...upgraded].filter(({ time, count }) => time !== first + 100 * (count - 1))).toEqual([]);
});
