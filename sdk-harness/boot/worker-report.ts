import { BeamlineError } from "../../sdk/errors.js";
import { describeError } from "../error-report.js";

/** What a worker tells the process that started it. */
export interface WorkerReport {
  /** A bundle failed; the worker is ending with a failure of its own; or it is ending because it lost the runner. */
  readonly kind: "bundle" | "worker" | "disconnected";
  /** As `describeError` writes it. */
  readonly report: string;
}

/** The report for the error that ended a harness. */
export function endingReport(error: unknown): WorkerReport {
  const lostRunner = error instanceof BeamlineError && error.code === "protocol";
  return { kind: lostRunner ? "disconnected" : "worker", report: describeError(error) };
}

/** Sends a report to the parent process. It resolves to whether there was one to take it. */
export function reportToParent(report: WorkerReport): Promise<boolean> {
  return new Promise((resolve) => {
    if (process.connected && process.send) process.send({ beamline: report }, (error: Error | null) => resolve(!error));
    else resolve(false);
  });
}

/** The report in a child's message. The user's code may send messages of its own. */
export function reportIn(message: unknown): WorkerReport | undefined {
  return (message as { beamline?: WorkerReport } | null)?.beamline;
}
