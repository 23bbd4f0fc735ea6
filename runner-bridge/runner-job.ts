import type { MonitoringInfo } from "../proto/messages.js";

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
