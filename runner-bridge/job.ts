import type { Pipeline } from "../proto/messages.js";
import { BeamlineError } from "../sdk/errors.js";
import { type JobMetrics, readMetrics } from "./job-metrics.js";
import { type JobState, type RunnerJob, watchedOnce } from "./runner-job.js";

/** A pipeline that has been given to a runner. */
export interface Job {
  /** The runner's own name for the job. */
  readonly id: string;
  /** Resolves when the job has finished. Rejects with a `BeamlineError` if it fails or is cancelled. */
  wait(): Promise<void>;
  /** Where the job is now. A final state can be read after the runner has gone. */
  state(): Promise<JobState>;
  /** The metrics so far; after `wait`, the final ones. Flink and Spark report them only at the end. */
  metrics(): Promise<JobMetrics>;
  /** Stops the job, and resolves once it and all that was started for it have stopped. */
  cancel(): Promise<void>;
  /** Stops reading and finishes what is in flight; `wait` tells when. Refused on a runner that cannot. */
  drain(): Promise<void>;
}

/** What a job needs of the process that submitted it. */
export interface JobContext {
  /** The pipeline as it was submitted. */
  readonly pipeline: Pipeline;
  readonly runnerLabel: string;
  /** Settles with the first failure that one of our own workers reports, which says more than a runner does. */
  readonly workerFailure: Promise<BeamlineError>;
  /** Stops and removes all that was set up for the job. */
  release(): Promise<void>;
}

/** Presents a runner's job to the user, and cleans up after it. */
export function superviseJob(job: RunnerJob, context: JobContext): Job {
  let failure: BeamlineError | undefined;
  // A streaming runner would retry a failing bundle for ever. If the cancellation fails, `wait` has the reason.
  void context.workerFailure.then((error) => {
    failure = error;
    return job.cancel().catch(() => {});
  });

  async function finish(): Promise<void> {
    try {
      await job.wait();
    } catch (error) {
      throw failure ?? error;
    } finally {
      await context.release();
    }
    // Some runners report success although a worker failed.
    if (failure) throw failure;
  }
  const wait = watchedOnce(finish);
  const ended = (): Promise<void> => wait().catch(() => {});
  // Watching a detached job would keep this process alive.
  void (job.detached ? context.release().catch(() => {}) : ended());

  return {
    id: job.id,
    wait,
    state: async () => (failure ? "failed" : job.state()),
    metrics: async () => readMetrics(await job.monitoringInfos(), context.pipeline),
    async cancel() {
      await job.cancel();
      await ended();
    },
    async drain() {
      if (!job.drain)
        throw new BeamlineError("unsupported", `A job cannot be drained on ${context.runnerLabel}: cancel it.`);
      await job.drain();
    },
  };
}
