import { setTimeout as sleep } from "node:timers/promises";
import { jobFailure } from "../../job-api/job-failure.js";
import {
  cancellation,
  isFinalState,
  type JobListener,
  type JobState,
  type RunnerJob,
  watchedOnce,
} from "../../runner-job.js";
import { flinkMetrics } from "./flink-metrics.js";
import type { FlinkRest } from "./flink-rest.js";

/** How often a cluster is asked about a job. */
export const FLINK_POLL_MS = 500;
/** Long enough for a job manager to be replaced. */
const PATIENCE_MS = 60_000;

/** A job on a Flink cluster, which needs no job server. Events start with `wait`. */
export function flinkJob(rest: FlinkRest, id: string, onEvent?: JobListener): RunnerJob {
  let known: JobState | undefined;

  async function finish(): Promise<void> {
    const reportFailures = failureReporter(rest, id, onEvent);
    for (let heardAt = Date.now(); !(known && isFinalState(known)); ) {
      if (known) await sleep(FLINK_POLL_MS);
      try {
        const state = await rest.state(id);
        if (state !== "failed") await reportFailures();
        if (state !== known) onEvent?.({ kind: "state", state });
        known = state;
        heardAt = Date.now();
      } catch (error) {
        if (known === undefined || Date.now() - heardAt > PATIENCE_MS) throw error;
      }
    }
    if (known === "cancelled") throw cancellation();
    if (known === "failed") throw jobFailure((await rest.failures(id)).map(({ stacktrace }) => stacktrace).reverse());
  }

  const state = async (): Promise<JobState> => (known && isFinalState(known) ? known : await rest.state(id));
  return {
    id,
    wait: watchedOnce(finish),
    state,
    monitoringInfos: () => flinkMetrics({ rest, id }),
    async cancel() {
      if (!isFinalState(await state())) await rest.call("PATCH", `/jobs/${id}?mode=cancel`);
    },
  };
}

/** Makes a function that reports the failures since its last call. A job that keeps restarting is otherwise silent. */
export function failureReporter(rest: FlinkRest, id: string, onEvent: JobListener | undefined): () => Promise<void> {
  let reportedUntil = 0;
  return async () => {
    for (const { timestamp, stacktrace } of await rest.failures(id)) {
      if (timestamp <= reportedUntil) continue;
      reportedUntil = timestamp;
      const { message } = jobFailure([stacktrace], "A task failed");
      onEvent?.({ kind: "message", level: "warning", text: `At ${new Date(timestamp).toISOString()}: ${message}` });
    }
  };
}
