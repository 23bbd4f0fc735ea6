import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdtempSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { expect, it, vi } from "vitest";
import { startChild } from "./child-process.js";
import { isRunning } from "./fixtures/processes.js";

const shell = (script, options = {}) =>
  startChild({ name: "The shell", command: "sh", args: ["-c", script], ...options });
const gone = (pids) => vi.waitFor(() => expect(pids.filter(isRunning)).toEqual([]), 20_000);

it("keeps Ctrl-C from its children, and takes them and their files along when it is killed", async () => {
  const scratch = mkdtempSync(join(tmpdir(), "scratch-"));
  const script = fileURLToPath(new URL("fixtures/parent.ts", import.meta.url));
  const parent = spawn(process.execPath, ["--import", "tsx", script, scratch], { detached: true });
  const lines = createInterface({ input: parent.stdout });
  const pids = (await once(lines, "line"))[0].split(" ").map(Number);

  process.kill(-parent.pid, "SIGINT");
  expect(await once(lines, "line")).toEqual(["interrupted"]);
  expect(pids.map(isRunning)).toEqual([true, true]);

  parent.kill("SIGKILL");
  await gone(pids);
  expect(existsSync(scratch)).toBe(false);
});

it("kills a child that ignores SIGTERM", async () => {
  const child = shell("trap '' TERM; echo ready; sleep 600");
  await child.waitForLine(/ready/, 60_000);
  await Promise.all([child.stop(50), child.stop(50)]);
  expect(await child.exited).toEqual({ code: null, signal: "SIGKILL" });
});

it("ends what a child leaves behind when it exits", async () => {
  const child = shell("sleep 600 & printf $!; exit 3");
  expect(await child.exited).toEqual({ code: 3, signal: null });
  expect(child.logTail()).toMatch(/^\d+$/);
  await gone([Number(child.logTail())]);
});

it("passes arguments on as they are, never as shell text", async () => {
  const args = ["$(echo no)", "a b", "; exit 1", "*", ""];
  const child = startChild({ name: "printf", command: "printf", args: ["[%s]", ...args] });
  await child.exited;
  expect(child.logTail()).toBe(args.map((arg) => `[${arg}]`).join(""));
});

it("keeps only the end of a long log", async () => {
  const child = shell("seq 50000; head -c 3000000 /dev/zero | tr '\\0' x; echo; echo last");
  await child.exited;
  expect(child.logTail()).toMatch(/\n50000\nx+\nlast$/);
  expect(child.logTail().length).toBeLessThan(20_000);
});

it("caps memory", async (context) => {
  if (process.platform !== "linux") context.skip("only Linux counts mapped memory against the limit");
  const args = ["-e", "Buffer.alloc(1e9, 1); console.log('allocated')"];
  const child = startChild({ name: "Node", command: process.execPath, args, memoryLimitMb: 500 });
  await child.exited;
  expect(child.logTail()).toMatch(/allocation failed/i);
});

it("says why a child never became ready, without stack frames", async () => {
  const dying = shell("printf 'port taken\\n\\tat Some.frame(Some.java:1)\\n' >&2; exit 2");
  await expect(dying.waitForLine(/ready/, 60_000)).rejects.toThrow(
    /^The shell exited with code 2 before it was ready. Its last output:\n {2}port taken$/,
  );
  const silent = shell("sleep 600");
  await expect(silent.waitForLine(/ready/, 10)).rejects.toThrow("The shell was not ready after");
  expect(isRunning(silent.pid)).toBe(false);
  expect(() => shell("", { command: "no-such-program" })).toThrow("no-such-program is missing");
});
