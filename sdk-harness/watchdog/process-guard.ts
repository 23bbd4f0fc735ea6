import { BeamlineError } from "../../sdk/errors.js";
import type { RunningBundle } from "../bundles/running-bundle.js";
import { headline, stepFailure } from "../error-report.js";

/** More names than this would bury the error. */
const MAX_SUSPECTS = 5;

/**
 * Turns what would end the process behind the runner's back into a reported failure: an error in a callback, a
 * rejection that nobody handles, and `process.exit`. Returns the function that undoes this.
 */
export function guardProcess(running: ReadonlyMap<string, RunningBundle>, crash: (cause: Error) => void): () => void {
  const stages = () => [...running.values()].flatMap(({ processor }) => processor?.stage ?? []);
  const allSteps = (): string[] =>
    stages().flatMap(({ nodes, flow }) =>
      nodes.flatMap(({ isUserCode, index }) => (isUserCode && flow.names[index]) || []),
    );
  const onStray = (thrown: unknown): void =>
    crash(blame(allSteps(), thrown, "in a callback or a promise that nothing awaits"));

  const { exit } = process;
  process.exit = (code) => {
    const error = new BeamlineError(
      "step-failed",
      `It called process.exit(${code ?? ""}). Throw an error to fail a job.`,
    );
    const inCall = stages().flatMap(({ flow }) => flow.current ?? []);
    crash(blame(inCall.length > 0 ? inCall : allSteps(), error));
    // The caller counts on not coming back.
    throw error;
  };
  process.on("uncaughtException", onStray);
  process.on("unhandledRejection", onStray);
  return () => {
    process.exit = exit;
    process.off("uncaughtException", onStray);
    process.off("unhandledRejection", onStray);
  };
}

/** Nothing ties a stray error to its step, short of tracing every promise. The stack's lines say the rest. */
function blame(steps: readonly string[], thrown: unknown, where?: string): Error {
  const suspects = [...new Set(steps)];
  const [only] = suspects;
  if (only !== undefined && suspects.length === 1 && !where) return stepFailure(only, thrown);
  const shown = suspects.slice(0, MAX_SUSPECTS).map((name) => `"${name}"`);
  if (suspects.length > MAX_SUSPECTS) shown.push("another");
  const subject = suspects.length === 0 ? "The pipeline's code" : `Step ${shown.join(" or ")}`;
  const message = `${subject} failed: ${headline(thrown)}${where ? ` (${where})` : ""}`;
  return new BeamlineError("step-failed", message, { step: suspects.length === 1 ? only : undefined, cause: thrown });
}
