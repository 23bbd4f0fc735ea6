import type { MonitoringInfo } from "../../proto/messages.js";
import { cancellation, isFinalState, type JobState, type RunnerJob, watchedOnce } from "../runner-job.js";
import { followJob, jobStateOf, type WatchOptions } from "./follow-job.js";
import { callJobService } from "./job-endpoint.js";
import { jobFailure } from "./job-failure.js";

/** A job behind the Job API. */
export interface PortableJob extends RunnerJob {
  drain(): Promise<void>;
}

/** A handle on a job that a server has. It holds no connection until `wait` is called, and events start then. */
export function portableJob(jobId: string, options: WatchOptions): PortableJob {
  let known: JobState | undefined;
  // A server replays a job's states to each new stream.
  const passed = new Set<JobState>();
  let lastMetrics: MonitoringInfo[] | undefined;

  function onState(state: JobState): void {
    if (passed.has(state) || (known && isFinalState(known))) return;
    passed.add(state);
    known = state;
    options.onEvent?.({ kind: "state", state });
  }

  async function fetchMetrics(): Promise<MonitoringInfo[]> {
    const { metrics } = await callJobService(options, "read the job's metrics", (client, limits) =>
      client.getJobMetrics({ jobId }, limits),
    );
    return metrics?.committed?.length ? metrics.committed : (metrics?.attempted ?? []);
  }

  async function finish(): Promise<void> {
    let reports: string[];
    try {
      reports = await followJob(jobId, options, onState);
    } catch (error) {
      lastMetrics = [];
      onState("failed");
      throw error;
    }
    // The outcome stands even when a runner has no metrics for it, as Java's have none for a failed job.
    lastMetrics = await fetchMetrics().catch(() => []);
    if (known === "failed") throw jobFailure(reports);
    if (known === "cancelled") throw cancellation();
  }

  const ended = (): boolean => known !== undefined && isFinalState(known);
  return {
    id: jobId,
    wait: watchedOnce(finish),
    async state() {
      if (known && ended()) return known;
      const action = `find the job ${jobId}`;
      return jobStateOf(await callJobService(options, action, (client, limits) => client.getState({ jobId }, limits)));
    },
    monitoringInfos: async () => lastMetrics ?? (await fetchMetrics()),
    async cancel() {
      if (!ended())
        await callJobService(options, "cancel the job", (client, limits) => client.cancel({ jobId }, limits));
    },
    async drain() {
      if (!ended()) await callJobService(options, "drain a job", (client, limits) => client.drain({ jobId }, limits));
    },
  };
}
