import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { onProcessEvent } from "./process-events.js";

/** A folder for one job's files. It is gone after `dispose`, or when the process exits. */
export function temporaryDirectory(): { readonly path: string; dispose(): void } {
  const path = mkdtempSync(join(tmpdir(), "beamline-"));
  const dispose = (): void => {
    stopListening();
    rmSync(path, { recursive: true, force: true });
  };
  const stopListening = onProcessEvent("exit", dispose);
  return { path, dispose };
}
