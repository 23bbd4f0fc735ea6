import type { MonitoringInfo } from "../proto/messages.js";
import { BeamlineError } from "../sdk/errors.js";

/** Where a job is in its life. `done`, `failed`, `cancelled`, `drained` and `updated` are final. */
export type JobState =
  "starting" | "running" | "cancelling" | "draining" | "done" | "failed" | "cancelled" | "drained" | "updated";

/** Something that a runner says about a job: a change of state, or a line of its log. */
export type JobEvent =
  | { readonly kind: "state"; readonly state: JobState }
  | { readonly kind: "message"; readonly level: "debug" | "info" | "warning" | "error"; readonly text: string };

/** Receives a job's events in order. A state is reported once, when it changes. */
export type JobListener = (event: JobEvent) => void;

/** A submitted job, as every runner presents it: through the Job API, Dataflow's REST API or in process. */
export interface RunnerJob {
  /** The runner's own name for the job. */
  readonly id: string;
  /** Set on a job that needs nothing more of this process. It is watched only from the first `wait` on. */
  readonly detached?: boolean;
  /**
   * Resolves when the job is `done`, `drained` or `updated`. Rejects with a `BeamlineError` when it fails or is
   * cancelled, or when its runner is lost. Every call gives the same outcome.
   */
  wait(): Promise<void>;
  /** The present state. A final state is remembered, so it can be read after the runner has gone. */
  state(): Promise<JobState>;
  /** The metrics so far, committed where the runner has those. The last ones are kept once `wait` has settled. */
  monitoringInfos(): Promise<MonitoringInfo[]>;
  /** Asks the runner to stop the job; `wait` tells when it has. Does nothing to a job that has ended. */
  cancel(): Promise<void>;
  /** Asks the runner to stop reading and finish what is in flight. Absent where a runner cannot. */
  drain?(): Promise<void>;
}

/** Whether a job in this state will never change again. */
export function isFinalState(state: JobState): boolean {
  return state !== "starting" && state !== "running" && state !== "cancelling" && state !== "draining";
}

const CANCELLED = "The job was cancelled.";

/** What `wait` rejects with after a cancellation. */
export function cancellation(): BeamlineError {
  return new BeamlineError("job-failed", CANCELLED);
}

/** Whether `error` says that a job has really been cancelled. */
export function isCancellation(error: unknown): boolean {
  return error instanceof BeamlineError && error.message === CANCELLED;
}

/** Makes a job's `wait`: the first call starts `watch`, and every call gives its outcome. */
export function watchedOnce(watch: () => Promise<void>): () => Promise<void> {
  let outcome: Promise<void> | undefined;
  return () => (outcome ??= watch());
}

/** The error for a report from one of our workers. */
export function reportedFailure(report: string, cause?: unknown): BeamlineError {
  const step = /^Step "(.*?)" /.exec(report)?.[1];
  return new BeamlineError(step === undefined ? "job-failed" : "step-failed", report, { step, cause });
}
