import { isMainThread, Worker } from "node:worker_threads";
import { CELLS, type Flow } from "../bundles/flow.js";

const SAMPLE_INTERVAL_MS = 10;

// Plain text, because a bundle has no second file to start a thread from.
const THREAD_SOURCE = `
const { parentPort, workerData: { cells: at, intervalMs, stuckMs, parentPid } } = require("node:worker_threads");
const { writeSync } = require("node:fs");
const flows = new Map();
parentPort.on("message", ({ id, cells, names }) => (cells ? flows.set(id, { cells, names }) : flows.delete(id)));

function sample(flow, elapsed, now) {
  const { cells, names } = flow;
  const operator = cells[at.operator];
  const moves = cells[at.moves];
  if (operator < 0 || moves !== flow.moves) Object.assign(flow, { moves, since: now });
  if (operator < 0) return;
  cells[at.times + operator] += elapsed;
  if (now - flow.since < stuckMs * 1.25 || cells[at.warnedAt] === moves) return;
  cells[at.warnedAt] = moves;
  const seconds = Math.round((now - flow.since) / 1000);
  const step = JSON.stringify(names[operator]);
  try {
    writeSync(2, "Step " + step + " has been busy with one element for " + seconds + " s, blocking its worker.\\n");
  } catch {}
}

let last = Math.round(performance.now());
setInterval(() => {
  const now = Math.round(performance.now());
  for (const flow of flows.values()) sample(flow, now - last, now);
  last = now;
}, intervalMs);

function isOrphan() {
  try {
    process.kill(parentPid, 0);
    return process.ppid !== parentPid;
  } catch (error) {
    return error.code === "ESRCH";
  }
}

let orphanedChecks = 0;
if (parentPid) setInterval(() => isOrphan() && ++orphanedChecks > 4 && process.kill(process.pid, "SIGKILL"), 500);
`;

/**
 * A thread that does what a busy event loop cannot: it samples which step is running, warns of a step that blocks the
 * loop, and ends a pool's worker whose parent has died.
 */
export class Sampler {
  readonly #thread: Worker;
  readonly #ids = new WeakMap<Flow, number>();
  #nextId = 0;

  constructor(stuckMs: number, warn: (message: string) => void) {
    const parentPid = isMainThread && process.connected ? process.ppid : undefined;
    const workerData = { cells: CELLS, intervalMs: SAMPLE_INTERVAL_MS, stuckMs, parentPid };
    this.#thread = new Worker(THREAD_SOURCE, { eval: true, workerData, execArgv: [], env: {} });
    this.#thread.on("error", (error: Error) => warn(`Time per step is not being measured: ${error.message}`));
    this.#thread.unref();
  }

  watch(flow: Flow): void {
    this.#ids.set(flow, this.#nextId);
    this.#thread.postMessage({ id: this.#nextId++, cells: flow.cells, names: flow.names });
  }

  forget(flow: Flow): void {
    this.#thread.postMessage({ id: this.#ids.get(flow) });
  }

  close(): void {
    void this.#thread.terminate();
  }
}
