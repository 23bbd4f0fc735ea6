import { execFileSync } from "node:child_process";
import { mkdtempSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { afterAll, beforeAll, describe, expect, it, vi } from "vitest";
import { kingLear } from "../conformance/peers/king-lear.js";
import { startJobServer } from "../runner-bridge/launchers/job-server.js";
import { beamline, fixture } from "./fixtures/beamline.js";

const WORD_COUNT = fileURLToPath(new URL("../examples/wordcount.ts", import.meta.url));
const FAULTS = fixture("faults.ts");
const home = mkdtempSync(join(tmpdir(), "word-count-"));
afterAll(() => rmSync(home, { recursive: true }));

/** The play is ASCII, so these are the words that the example's pattern finds. */
const COUNT_IN_SHELL = `tr A-Z a-z < "$1" | grep -oE '[a-z]+' | sort | uniq -c | awk '{ print $2 ": " $1 }'`;
const linesOf = (text) => text.split("\n").filter(Boolean).sort();

it.each(["embedded", "flink", "spark", "prism"])("counts King Lear on %s as grep, sort and uniq do", async (runner) => {
  const input = kingLear();
  const { code, stderr } = await beamline(
    ["run", WORD_COUNT, "--input", input, "--output", `${runner}/counts`, "--runner", runner],
    { cwd: home },
  );
  expect(code, stderr).toBe(0);
  const files = readdirSync(join(home, runner));
  for (const file of files) expect(file).toMatch(/^counts-\d{5}-of-\d{5}$/);
  const counted = linesOf(files.map((file) => readFileSync(join(home, runner, file), "utf8")).join(""));
  expect(counted).toEqual(linesOf(execFileSync("sh", ["-c", COUNT_IN_SHELL, "sh", input], { encoding: "utf8" })));
  expect(counted.length).toBeGreaterThan(4_000);
});

it.each(["flink", "spark", "prism"])(
  "cancels on Ctrl-C through the job server that it started for %s",
  async (runner) => {
    const onOutput = (_, pid) => process.kill(pid, "SIGINT");
    const { code, stderr } = await beamline(["run", FAULTS, "--fault", "stall", "--runner", runner], { onOutput });
    expect(stderr).toMatch(/leave at once.\nThe job was cancelled.\n$/);
    expect(code).toBe(130);
  },
);

describe("on a job server that is already running", () => {
  let server;
  const onFlink = (args, options) =>
    beamline(["run", ...args, "--runner", "flink", "--endpoint", server.endpoint], options);
  beforeAll(async () => {
    server = await startJobServer("flink");
    return () => server.stop();
  });

  it("runs ordinary code in a worker process, and downloads nothing", async () => {
    const BEAMLINE_CACHE = mkdtempSync(join(home, "cache-"));
    expect(await onFlink([fixture("ordinary-code.ts")], { env: { BEAMLINE_CACHE } })).toMatchObject({
      code: 0,
      stdout: "hi\n",
    });
    expect(readdirSync(BEAMLINE_CACHE)).toEqual([]);
  });

  it.each([
    ["a module that throws on import", [fixture("throws-on-worker.ts")], /^[^\n]*boom\n.*throws-on-worker\.ts:4:/],
    ["a step that exits its worker", [FAULTS, "--fault", "exit"], /^[^\n]*process\.exit/],
  ])("shows the cause first for %s", async (_, args, message) => {
    const { code, stderr } = await onFlink(args);
    expect(stderr).toMatch(message);
    expect(code).toBe(1);
  });

  it("cancels on Ctrl-C, and leaves no worker behind", async () => {
    const { code, stdout } = await onFlink([FAULTS, "--fault", "stall"], {
      onOutput: (_, pid) => process.kill(pid, "SIGINT"),
    });
    expect(code).toBe(130);
    const worker = Number(/stalled in (\d+)/.exec(stdout)[1]);
    await vi.waitFor(() => expect(() => process.kill(worker, 0)).toThrow("ESRCH"), 30_000);
  });

  it("ends with an error when the job server dies in mid-run", async () => {
    const { code, stderr } = await onFlink([FAULTS, "--fault", "stall"], { onOutput: () => server.stop() });
    expect(stderr).not.toBe("");
    expect(code).toBe(1);
  });
});
