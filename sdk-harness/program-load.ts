import { BeamlineError } from "../sdk/errors.js";
import type { Program } from "../sdk/graph/program.js";
import { headline } from "./error-report.js";

/** Far longer than a module or a `build` takes; slow work, such as loading a model, belongs in `setup`. */
const LOAD_LIMIT_MINUTES = 10;

/** Loads the user's pipeline on a worker. It warns after `stuckMs`, and gives up on a load that does not end. */
export function loadWatched(
  load: () => Program | Promise<Program>,
  stuckMs: number,
  warn: (message: string) => void,
): Promise<Program> {
  const program = new Promise<Program>((resolve, reject) => {
    const fail = (problem: string, cause?: unknown): void =>
      reject(new BeamlineError("invalid-pipeline", `The worker could not load the pipeline: ${problem}`, { cause }));
    const timers = [
      setTimeout(warn, stuckMs, "The worker is still loading the pipeline: its module or its build is waiting."),
      setTimeout(
        fail,
        LOAD_LIMIT_MINUTES * 60_000,
        `its module or its build is still waiting after ${LOAD_LIMIT_MINUTES} minutes. Move slow work into a step's setup.`,
      ),
    ].map((timer) => timer.unref());
    // A turn later, so that the guards are up before any of the user's code runs.
    Promise.resolve()
      .then(load)
      .then(resolve, (cause) => (cause instanceof BeamlineError ? reject(cause) : fail(headline(cause), cause)))
      .finally(() => timers.forEach(clearTimeout));
  });
  // Every bundle reports the failure.
  program.catch(() => {});
  return program;
}
