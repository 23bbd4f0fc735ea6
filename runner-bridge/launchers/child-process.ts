import { spawn } from "node:child_process";
import { rm } from "node:fs/promises";
import type { Socket } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { BeamlineError } from "../../sdk/errors.js";
import { createLogTail } from "./log-tail.js";
import { findExecutable } from "./tools.js";

/** How long a process gets to end by itself after SIGTERM. */
const STOP_GRACE_MS = 5_000;
/** A descendant that left the group may hold the pipes open for ever; its output is not worth a hang. */
const LAST_OUTPUT_MS = 1_000;

// No handler of ours runs on SIGKILL, but the kernel still closes our end of descriptor 3. A shell in the child's
// group waits for that, and ends the group. The command reaches the script as arguments, never as shell text.
const GUARD = `
scratch=$1 memory=$2
shift 2
(
  trap '' TERM
  read -r _ <&3
  kill -s KILL $$
  [ -z "$scratch" ] || rm -rf -- "$scratch"
  kill -s KILL 0
) >/dev/null 2>&1 &
[ -z "$memory" ] || ulimit -d "$memory" 2>/dev/null
exec "$@" 3<&-`;

/** What to start. */
export interface ChildOptions {
  /** How errors speak of it, as the subject of a sentence: "The Flink job server". */
  readonly name: string;
  readonly command: string;
  readonly args: readonly string[];
  readonly cwd?: string;
  /** Added to our own environment. */
  readonly env?: Readonly<Record<string, string | undefined>>;
  /** A folder that is the child's alone, removed when the child ends, even if we are killed. */
  readonly scratchDirectory?: string;
  /** A cap on the memory that it can write to, on systems that enforce one. */
  readonly memoryLimitMb?: number;
  /** Receives each line of its standard output and standard error. */
  readonly onLine?: (line: string) => void;
  /** Stops the child when aborted. */
  readonly signal?: AbortSignal;
}

/** How a process ended: with a code, or by a signal. */
export interface ChildExit {
  readonly code: number | null;
  readonly signal: string | null;
}

/** A running process. Neither it nor its descendants outlive this one. */
export interface Child {
  readonly pid: number | undefined;
  /** Resolves once it has ended and its output has been read. Never rejects. */
  readonly exited: Promise<ChildExit>;
  /** The last lines of its output. */
  logTail(): string;
  /** Waits for a line of output, past or future. If the process ends or time runs out, stops it and rejects. */
  waitForLine(pattern: RegExp, timeoutMs: number): Promise<RegExpExecArray>;

  /** Ends it and its descendants: SIGTERM, then SIGKILL after `graceMs`; 0 kills at once. Safe to repeat. */
  stop(graceMs?: number): Promise<void>;
}

/** Starts a process in a group of its own, so that Ctrl-C reaches only us, and we can cancel a job before it goes. */
export function startChild(options: ChildOptions): Child {
  const { name, signal, scratchDirectory } = options;
  signal?.throwIfAborted();
  const child = spawnGuarded(options);
  const pipes = child.stdio.filter(Boolean) as Socket[];
  const watchers = new Set<(line: string) => void>();
  const tail = createLogTail((line) => {
    options.onLine?.(line);
    for (const watcher of watchers) watcher(line);
  });
  for (const output of [child.stdout, child.stderr]) {
    const receive = tail.stream();
    output?.setEncoding("utf8").on("data", receive).on("end", receive);
  }
  for (const pipe of pipes) pipe.on("error", () => pipe.destroy());

  let ended = false;
  function signalGroup(which: NodeJS.Signals): void {
    if (ended || child.pid === undefined) return;
    try {
      process.kill(process.platform === "win32" ? child.pid : -child.pid, which);
    } catch {
      // The group is empty already.
    }
  }

  const closed = new Promise((resolve) => child.once("close", resolve));
  const exited = new Promise<ChildExit>((resolve) => {
    child.once("exit", (code, signal) => resolve({ code, signal }));
    child.once("error", (error) => {
      tail.stream()(`${error.message}\n`);
      resolve({ code: 127, signal: null });
    });
  }).then(async (exit) => {
    signalGroup("SIGKILL");
    ended = true;
    signal?.removeEventListener("abort", onAbort);
    await Promise.race([closed, sleep(LAST_OUTPUT_MS, undefined, { ref: false })]);
    for (const pipe of pipes) pipe.destroy();
    // A temporary folder that resists removal is no reason to fail the job that used it.
    if (scratchDirectory) await rm(scratchDirectory, { recursive: true, force: true, maxRetries: 3 }).catch(() => {});
    return exit;
  });

  async function stop(graceMs = STOP_GRACE_MS): Promise<void> {
    signalGroup(graceMs === 0 ? "SIGKILL" : "SIGTERM");
    const timer = setTimeout(() => signalGroup("SIGKILL"), graceMs);
    await exited;
    clearTimeout(timer);
  }
  const onAbort = (): void => void stop(0);
  signal?.addEventListener("abort", onAbort, { once: true });

  async function waitForLine(pattern: RegExp, timeoutMs: number): Promise<RegExpExecArray> {
    let watcher = (_line: string): void => {};
    let timer: NodeJS.Timeout | undefined;
    const outcome = await new Promise<RegExpExecArray | string>((resolve) => {
      watcher = (line) => {
        const match = pattern.exec(line);
        if (match) resolve(match);
      };
      watchers.add(watcher);
      tail.text().split("\n").forEach(watcher);
      timer = setTimeout(resolve, timeoutMs, `was not ready after ${Math.round(timeoutMs / 1000)} s`);
      void exited.then((exit) => resolve(`${describeExit(exit)} before it was ready`));
    });
    watchers.delete(watcher);
    clearTimeout(timer);
    if (typeof outcome !== "string") return outcome;
    await stop(0);
    signal?.throwIfAborted();
    throw new BeamlineError("unavailable", `${name} ${outcome}.${lastWords(tail.text())}`);
  }

  return { pid: child.pid, exited, logTail: tail.text, waitForLine, stop };
}

/** "exited with code 1" or "was ended by SIGKILL". */
export function describeExit({ code, signal }: ChildExit): string {
  return signal ? `was ended by ${signal}` : `exited with code ${code}`;
}

/** The end of a log without its stack frames, to follow an error's first sentence. Empty for an empty log. */
export function lastWords(log: string, count = 8): string {
  const lines = log.split("\n").filter((line) => line.trim() !== "" && !/^\s+(at |\.\.\. \d+ )/.test(line));
  const shown = lines.slice(-count).map((line) => `\n  ${line.slice(0, 400)}`);
  return shown.length === 0 ? "" : ` Its last output:${shown.join("")}`;
}

function spawnGuarded(options: ChildOptions): ReturnType<typeof spawn> {
  const { name, args, cwd, scratchDirectory = "", memoryLimitMb } = options;
  const command = findExecutable(options.command);
  if (command === undefined) {
    throw new BeamlineError("unavailable", `${name} cannot start: ${options.command} is missing or not executable.`);
  }
  const env = { ...process.env, ...options.env };
  // Windows puts a child that is not detached into a job object, which ends with its parent.
  if (process.platform === "win32") return spawn(command, args, { cwd, env, stdio: ["ignore", "pipe", "pipe"] });
  const memory = memoryLimitMb === undefined ? "" : String(Math.floor(memoryLimitMb * 1024));
  return spawn("/bin/sh", ["-c", GUARD, "beamline-guard", scratchDirectory, memory, command, ...args], {
    cwd,
    env,
    detached: true,
    stdio: ["ignore", "pipe", "pipe", "pipe"],
  });
}
