import { spawn } from "node:child_process";
import type { Writable } from "node:stream";
import { type BootFlags, formatBootFlags } from "./boot-flags.js";
import { reportIn, type WorkerReport } from "./worker-report.js";

/** Time for `teardown` and the last log lines, before a worker that was told to stop is killed. */
const STOP_GRACE_MS = 5_000;
/** A process that the user's code left behind may hold the pipes open for ever. */
const LAST_OUTPUT_MS = 500;
const TAIL_LENGTH = 16_384;
const TAIL_LINES = 8;
/** What Node prints around an uncaught error. */
const NOISE = /^\s*$|^\s+at .*node:internal|^Node\.js v/;

/** How to start a worker's process. */
export interface WorkerLaunch {
  /** A Node program and its arguments, to which the flags are added. */
  readonly command: readonly string[];
  readonly flags: BootFlags;
  /** Added to this process's own. */
  readonly env?: Readonly<Record<string, string | undefined>>;
  readonly stdout?: Writable;
  readonly stderr?: Writable;
  /** Also hears of a process that died without a word, unless it had been told to stop. */
  onReport(report: WorkerReport): void;
}

/** A worker's process. It ends by itself if its parent dies. */
export interface WorkerProcess {
  /** Resolves to whether it ended well. */
  readonly exited: Promise<boolean>;
  stop(): Promise<void>;
}

/** Starts a worker as a child process, and passes its output on. */
export function spawnWorker(launch: WorkerLaunch): WorkerProcess {
  const { flags, stdout = process.stdout, stderr = process.stderr, onReport } = launch;
  const [program = process.execPath, ...args] = launch.command;
  const child = spawn(program, [...args, ...formatBootFlags(flags)], {
    env: { ...process.env, ...launch.env },
    stdio: ["ignore", "pipe", "pipe", "ipc"],
  });
  let tail = "";
  let isExplained = false;
  let isStopping = false;
  child.stdout?.pipe(stdout, { end: false });
  child.stderr?.pipe(stderr, { end: false });
  child.stderr?.on("data", (chunk: Buffer) => {
    tail = (tail + chunk.toString()).slice(-TAIL_LENGTH);
  });
  child.on("message", (message) => {
    const report = reportIn(message);
    if (!report) return;
    isExplained ||= report.kind !== "bundle";
    onReport(report);
  });

  const exited = new Promise<string | undefined>((resolve) => {
    child.on("error", (error) => child.pid === undefined && resolve(`could not be started: ${error.message}`));
    child.on("exit", (code, signal) => {
      const end = (): void => resolve(code === 0 ? undefined : describeDeath(code, signal, tail));
      const timer = setTimeout(end, LAST_OUTPUT_MS);
      child.on("close", () => {
        clearTimeout(timer);
        end();
      });
    });
  }).then((death) => {
    child.stdout?.unpipe().destroy();
    child.stderr?.unpipe().destroy();
    if (death && !isExplained && !isStopping) onReport({ kind: "worker", report: `The worker "${flags.id}" ${death}` });
    return death === undefined;
  });

  return {
    exited,
    async stop() {
      isStopping = true;
      child.kill("SIGTERM");
      const timer = setTimeout(() => child.kill("SIGKILL"), STOP_GRACE_MS);
      await exited;
      clearTimeout(timer);
    },
  };
}

function describeDeath(code: number | null, signal: string | null, stderr: string): string {
  if (stderr.includes("heap out of memory")) {
    return (
      "ran out of memory. Hold less at once: all of one key's group must fit. Or raise its heap, with the job's " +
      "--worker-heap on a runner that has it, or NODE_OPTIONS=--max-old-space-size=MB where workers start."
    );
  }
  const how = signal ? `was killed by ${signal}` : `ended with exit code ${code}`;
  const hint = signal === "SIGKILL" ? ", as happens when the machine runs out of memory" : "";
  const lines = stderr
    .split("\n")
    .filter((line) => !NOISE.test(line))
    .slice(-TAIL_LINES)
    .join("\n");
  return lines ? `${how}${hint}. Its last output was:\n${lines}` : `${how}${hint}.`;
}
