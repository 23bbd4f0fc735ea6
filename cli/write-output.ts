import { mkdirSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { BeamlineError, messageOf } from "../sdk/errors.js";

/** Writes a file that the user asked for, and its folder if need be. */
export function writeOutput(path: string, content: string): void {
  try {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, content);
  } catch (cause) {
    throw new BeamlineError("unavailable", `Cannot write ${path}: ${messageOf(cause)}`, { cause });
  }
}
