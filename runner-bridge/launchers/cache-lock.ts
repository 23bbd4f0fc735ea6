import { mkdirSync, rmSync, statSync, utimesSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { type LaunchProgress, report } from "./progress.js";

const POLL_MS = 250;
/** A holder touches its lock at each poll, so one this old was left by a run that was killed. */
const STALE_MS = 20_000;

/**
 * Does `work` while no other run holds the lock at `path`. Results are published by rename, so the lock is not what
 * keeps the cache whole: it saves a second download, and keeps two Mavens out of one local repository.
 */
export async function withCacheLock<T>(path: string, progress: LaunchProgress, work: () => Promise<T>): Promise<T> {
  for (let attempt = 0; !tryLock(path); attempt++) {
    if (attempt === 1) report(progress, "Waiting for another run of Beamline to finish its download.");
    await sleep(POLL_MS, undefined, { signal: progress.signal });
  }
  const timer = setInterval(() => touch(path), POLL_MS);
  try {
    return await work();
  } finally {
    clearInterval(timer);
    rmSync(path, { recursive: true, force: true });
  }
}

function tryLock(path: string): boolean {
  const held = statSync(path, { throwIfNoEntry: false });
  if (held && Date.now() - held.mtimeMs > STALE_MS) rmSync(path, { recursive: true, force: true });
  try {
    mkdirSync(path);
    return true;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === "EEXIST") return false;
    throw error;
  }
}

function touch(path: string): void {
  try {
    utimesSync(path, new Date(), new Date());
  } catch {
    // The cache was cleared under us; the work will find that out.
  }
}
