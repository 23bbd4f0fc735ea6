import { mkdirSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";

/** A folder for downloads that outlive a run, under `BEAMLINE_CACHE` or the user's cache. It is created if missing. */
export function cacheDirectory(...parts: string[]): string {
  const { BEAMLINE_CACHE, XDG_CACHE_HOME } = process.env;
  const path = join(BEAMLINE_CACHE || join(XDG_CACHE_HOME || join(homedir(), ".cache"), "beamline"), ...parts);
  mkdirSync(path, { recursive: true });
  return path;
}
