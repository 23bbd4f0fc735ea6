import { setTimeout as sleep } from "node:timers/promises";
import { BeamlineError, messageOf } from "../../../sdk/errors.js";
import { isFinalState, type RunnerJob } from "../../runner-job.js";
import type { Launch } from "../launch.js";
import { endOfStreamCheck, finishStream } from "./end-of-stream.js";
import { FLINK_POLL_MS, failureReporter, flinkJob } from "./flink-job.js";
import { keepsSourcesUp, storageUrl } from "./flink-options.js";
import type { JobLocator, LocatedJob } from "./job-locator.js";

/** A job that lives for months is asked about ever less often, down to this. */
const SLOWEST_POLL_MS = 5_000;

/** Waits until the cluster runs a job, and returns it as the cluster knows it, so that the job server may go. */
export async function detachFromJobServer(
  submitted: RunnerJob,
  locate: JobLocator,
  { onEvent, signal }: Launch,
): Promise<RunnerJob> {
  const located = await arrival(submitted, locate);
  if (located === undefined) return submitted.wait().then(() => submitted);
  const job = flinkJob(located.rest, located.id, onEvent);
  // A savepoint that cannot be read fails the job while it is starting.
  while ((await job.state()) === "starting") await sleep(FLINK_POLL_MS);
  if (signal?.aborted) await job.cancel();
  signal?.throwIfAborted();
  if ((await job.state()) === "failed") await job.wait();
  return job;
}

/** Adds what the job server cannot do: word of restarts, ending a finished stream, and a real cancel. */
export function superviseOnFlink(submitted: RunnerJob, locate: JobLocator, launch: Launch): RunnerJob {
  const { settings, onEvent } = launch;
  const onCluster = settings.flinkMaster !== undefined;
  let located: LocatedJob | undefined;
  let cancelled = false;
  let ended = false;

  async function finish(): Promise<void> {
    try {
      await submitted.wait();
    } catch (error) {
      // The job server reports a job that was cancelled on the cluster as failed.
      cancelled ||= onCluster && (await located?.rest.state(located.id).catch(() => undefined)) === "cancelled";
      throw cancelled ? new BeamlineError("job-failed", "The job was cancelled.") : error;
    } finally {
      ended = true;
    }
  }

  async function look(): Promise<void> {
    let mayFinish = keepsSourcesUp(launch);
    const hasStreamEnded = endOfStreamCheck(launch.pipeline);
    let reportFailures: (() => Promise<void>) | undefined;
    for (
      let pauseMs = FLINK_POLL_MS;
      !ended && (onCluster || mayFinish);
      pauseMs = Math.min(pauseMs * 1.02, SLOWEST_POLL_MS)
    ) {
      try {
        located = await locate();
        if (located && (await located.rest.state(located.id)) === "running") {
          reportFailures ??= failureReporter(located.rest, located.id, onEvent);
          if (onCluster) await reportFailures();
          if (mayFinish && (await hasStreamEnded(located))) {
            await endStream(located);
            mayFinish = false;
          }
        }
      } catch (error) {
        // The job server decides how the job ends, also when the cluster is lost.
        if (!ended) onEvent?.({ kind: "message", level: "debug", text: messageOf(error) });
      }
      await sleep(pauseMs, undefined, { ref: false });
    }
  }

  /** Throws if it is worth another try: a savepoint can fail by chance, but one with nowhere to go always will. */
  async function endStream(job: LocatedJob): Promise<void> {
    try {
      await finishStream(job, settings.checkpointStorage && storageUrl(settings.checkpointStorage));
    } catch (error) {
      if (!/savepoint-dir|savepoints\.dir|target directory/i.test(messageOf(error))) throw error;
      const text = "All input has ended, but Flink cannot finish the job without --checkpoint-storage: cancel it.";
      onEvent?.({ kind: "message", level: "warning", text });
    }
  }

  const outcome = finish();
  void look();
  return {
    id: submitted.id,
    wait: () => outcome,
    state: async () => (cancelled && ended ? "cancelled" : await submitted.state()),
    monitoringInfos: submitted.monitoringInfos,
    // The job server's own cancel only stops it from waiting, and leaves the job running on the cluster.
    async cancel() {
      if (ended) return;
      const job = onCluster ? await arrival(submitted, locate) : await locate();
      if (!onCluster) await submitted.cancel();
      if (job === undefined) return;
      const cancelling = flinkJob(job.rest, job.id).cancel();
      await (onCluster ? cancelling : cancelling.catch(() => {}));
      cancelled = true;
    },
  };
}

/** The job on its cluster, or undefined if it ends without getting there. */
async function arrival(submitted: RunnerJob, locate: JobLocator): Promise<LocatedJob | undefined> {
  while ((await locate()) === undefined && !isFinalState(await submitted.state())) await sleep(FLINK_POLL_MS);
  return locate();
}
