import { readFileSync } from "node:fs";

const SAMPLE_MS = 100;

/**
 * Watches the resident memory of a command's workers, where there is a /proc. Beamline's loopback workers are child
 * processes; every other contender works within the command's own process. Returns a function that stops watching
 * and gives the largest worker's peak in megabytes.
 */
export function watchPeakMemory(pid: number | undefined): () => number | undefined {
  let own = 0;
  let workers = 0;
  const timer = setInterval(() => {
    own = Math.max(own, peakOf(pid));
    for (const child of procFile(pid, `task/${pid}/children`).match(/\d+/g) ?? []) {
      if (procFile(child, "cmdline").includes("worker.mjs")) workers = Math.max(workers, peakOf(child));
    }
  }, SAMPLE_MS);
  return () => {
    clearInterval(timer);
    return Math.round(workers || own) || undefined;
  };
}

function peakOf(pid: number | string | undefined): number {
  return Number(/VmHWM:\s*(\d+)/.exec(procFile(pid, "status"))?.[1] ?? 0) / 1024;
}

function procFile(pid: number | string | undefined, name: string): string {
  try {
    return readFileSync(`/proc/${pid}/${name}`, "utf8");
  } catch {
    // The process has just ended, or this is not Linux.
    return "";
  }
}
