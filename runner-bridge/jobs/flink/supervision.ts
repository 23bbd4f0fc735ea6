import { setTimeout as sleep } from "node:timers/promises";
import { messageOf } from "../../../sdk/errors.js";
import { cancellation, isFinalState, type RunnerJob, watchedOnce } from "../../runner-job.js";
import type { Launch } from "../launch.js";
import { streamFinisher } from "./end-of-stream.js";
import { FLINK_POLL_MS, failureReporter, flinkJob } from "./flink-job.js";
import type { JobLocator, LocatedJob } from "./job-locator.js";

/** A job that lives for months is asked about ever less often, down to this. */
const SLOWEST_POLL_MS = 5_000;

/** Waits until the cluster runs a job, and returns it as the cluster knows it, so that the job server may go. */
export async function detachFromJobServer(
  submitted: RunnerJob,
  locate: JobLocator,
  launch: Launch,
): Promise<RunnerJob> {
  const { onEvent, signal } = launch;
  const located = await arrival(submitted, locate);
  if (located === undefined) return submitted.wait().then(() => submitted);
  const job = flinkJob(located.rest, located.id, onEvent);
  // A savepoint that cannot be read fails the job while it is starting.
  while (!signal?.aborted && (await job.state()) === "starting") await sleep(FLINK_POLL_MS);
  if (signal?.aborted) await job.cancel();
  signal?.throwIfAborted();
  if ((await job.state()) === "failed") await job.wait();
  return { ...job, wait: watchedOnce(() => patrolDuring(job.wait(), locate, launch, streamFinisher(launch))) };
}

/** Adds what the job server cannot do: word of restarts, ending a finished stream, and a real cancel. */
export function superviseOnFlink(submitted: RunnerJob, locate: JobLocator, launch: Launch): RunnerJob {
  const { settings, onEvent } = launch;
  const onCluster = settings.flinkMaster !== undefined;

  let cancelled = false;
  let ended = false;

  async function finish(): Promise<void> {
    try {
      await submitted.wait();
    } catch (error) {
      // The job server reports a job that was cancelled on the cluster as failed.
      cancelled ||= onCluster && (await isCancelledOnCluster(locate).catch(() => false));
      throw cancelled ? cancellation() : error;
    } finally {
      ended = true;
    }
  }

  const finishIfEnded = streamFinisher(launch);
  let reportFailures: (() => Promise<void>) | undefined;
  async function lookAtCluster(job: LocatedJob): Promise<void> {
    reportFailures ??= failureReporter(job.rest, job.id, onEvent);
    await reportFailures();
    await finishIfEnded?.(job);
  }

  const outcome = patrolDuring(finish(), locate, launch, onCluster ? lookAtCluster : finishIfEnded);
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

/** Gives `outcome`, and until then calls `look` now and then on the job while it is running. */
function patrolDuring(
  outcome: Promise<void>,
  locate: JobLocator,
  { onEvent }: Launch,
  look: ((job: LocatedJob) => Promise<void>) | undefined,
): Promise<void> {
  let isOver = false;
  async function patrol(): Promise<void> {
    for (let pauseMs = FLINK_POLL_MS; look && !isOver; pauseMs = Math.min(pauseMs * 1.02, SLOWEST_POLL_MS)) {
      try {
        const job = await locate();
        if (job && (await job.rest.state(job.id)) === "running") await look(job);
      } catch (error) {
        // `outcome` decides how the job ends, also when the cluster is lost.
        if (!isOver) onEvent?.({ kind: "message", level: "debug", text: messageOf(error) });
      }
      await sleep(pauseMs, undefined, { ref: false });
    }
  }
  void patrol();
  return outcome.finally(() => {
    isOver = true;
  });
}

async function isCancelledOnCluster(locate: JobLocator): Promise<boolean> {
  const job = await locate();
  return job !== undefined && (await job.rest.state(job.id)) === "cancelled";
}

/** The job on its cluster, or undefined if it ends without getting there. */
async function arrival(submitted: RunnerJob, locate: JobLocator): Promise<LocatedJob | undefined> {
  while ((await locate()) === undefined && !isFinalState(await submitted.state())) await sleep(FLINK_POLL_MS);
  return locate();
}
