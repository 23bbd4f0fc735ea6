import { setTimeout as sleep } from "node:timers/promises";
import { BeamlineError } from "../../../sdk/errors.js";
import { minorVersion, resolveVersions, versionVariable } from "../../launchers/versions.js";
import { isFinalState, type RunnerJob } from "../../runner-job.js";
import type { Launch } from "../launch.js";
import { FLINK_POLL_MS, failureReporter, flinkJob } from "./flink-job.js";
import { type FlinkRest, flinkRest } from "./flink-rest.js";

/** Ties a job of the job server to the job that it becomes on a Flink cluster, of which the server tells little. */
export interface ClusterLaunch {
  /** Waits until the cluster runs the job, and returns it as the cluster knows it. */
  detach(submitted: RunnerJob): Promise<RunnerJob>;
  /** Adds what only the cluster can do: cancel the job for good, and tell of restarts and live metrics. */
  watch(submitted: RunnerJob): RunnerJob;
}

/** Checks that the cluster answers and suits the job server, before anything is downloaded or started. */
export async function prepareClusterLaunch(master: string, launch: Launch, jobName: string): Promise<ClusterLaunch> {
  const { settings, onEvent, signal } = launch;
  const rest = flinkRest(master);
  if ((settings.endpoint ?? settings.jobServerJar) === undefined) await checkVersion(rest, master);
  const earlier = await rest.jobs();
  const twin = earlier.find(({ name, state }) => name === jobName && !isFinalState(state));
  if (twin) {
    const problem = `A job named "${jobName}" is already running on ${master}, as ${twin.id}`;
    throw new BeamlineError("usage", `${problem}: stop it first, or choose another --job-name.`);
  }

  let id: string | undefined;
  async function findJob(): Promise<string | undefined> {
    id ??= (await rest.jobs()).find((job) => job.name === jobName && !earlier.some((old) => old.id === job.id))?.id;
    return id;
  }

  /** The job's id on the cluster, or undefined if it ends without getting there. */
  async function arrival(submitted: RunnerJob): Promise<string | undefined> {
    while ((await findJob()) === undefined && !isFinalState(await submitted.state())) await sleep(FLINK_POLL_MS);
    return findJob();
  }

  async function detach(submitted: RunnerJob): Promise<RunnerJob> {
    const arrived = await arrival(submitted);
    if (arrived === undefined) return submitted.wait().then(() => submitted);
    const job = flinkJob(rest, arrived, onEvent);
    // A savepoint that cannot be read fails the job while it is starting.
    while ((await job.state()) === "starting") await sleep(FLINK_POLL_MS);
    if (signal?.aborted) await job.cancel();
    signal?.throwIfAborted();
    if ((await job.state()) === "failed") await job.wait();
    return job;
  }

  function watch(submitted: RunnerJob): RunnerJob {
    let cancelled = false;
    let ended = false;
    const outcome = submitted
      .wait()
      .catch(async (error) => {
        // The job server reports a job that was cancelled on the cluster as failed.
        cancelled ||= id !== undefined && (await rest.state(id).catch(() => undefined)) === "cancelled";
        throw cancelled ? new BeamlineError("job-failed", "The job was cancelled.") : error;
      })
      .finally(() => {
        ended = true;
      });

    async function reportRestarts(): Promise<void> {
      let report: (() => Promise<void>) | undefined;
      for (; !ended; await sleep(4 * FLINK_POLL_MS, undefined, { ref: false })) {
        try {
          if (ended || (await findJob()) === undefined || id === undefined) continue;
          report ??= failureReporter(rest, id, onEvent);
          if ((await rest.state(id)) === "running") await report();
        } catch {
          // These are extras: the job server decides how the job ends, also when the cluster is lost.
        }
      }
    }
    void reportRestarts();

    return {
      id: submitted.id,
      wait: () => outcome,
      state: async () => (cancelled && ended ? "cancelled" : await submitted.state()),
      async monitoringInfos() {
        return ended || id === undefined
          ? await submitted.monitoringInfos()
          : await flinkJob(rest, id).monitoringInfos();
      },
      // The job server's own cancel only stops it from waiting, and leaves the job running on the cluster.
      async cancel() {
        const arrived = ended ? undefined : await arrival(submitted);
        if (arrived === undefined) return;
        await flinkJob(rest, arrived).cancel();
        cancelled = true;
      },
    };
  }

  return { detach, watch };
}

async function checkVersion(rest: FlinkRest, master: string): Promise<void> {
  const cluster = await rest.version();
  const ours = minorVersion(resolveVersions().flink);
  if (cluster === undefined || minorVersion(cluster) === ours) return;
  throw new BeamlineError(
    "usage",
    `The cluster at ${master} runs Flink ${cluster}, but the job server is for Flink ${ours}: set ` +
      `${versionVariable("flink")}=${cluster}, or give a matching --job-server-jar or --endpoint.`,
  );
}
