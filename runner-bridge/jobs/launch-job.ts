import { randomBytes } from "node:crypto";
import { resolve } from "node:path";
import { isLoopback } from "../../proto/grpc/client.js";
import { BeamlineError } from "../../sdk/errors.js";
import { launchDataflowJob } from "../dataflow/launch-dataflow-job.js";
import { checkDockerSteps } from "../environments/missing-docker.js";
import { workerOption } from "../environments/worker-environment.js";
import type { PipelineOptions } from "../job-api/pipeline-options.js";
import { submitJob } from "../job-api/submit-job.js";
import { type JobServer, type LaunchableRunner, startJobServer } from "../launchers/job-server.js";
import { report, whileStarting } from "../launchers/progress.js";
import { EMBEDDED } from "../profiles.js";
import type { RunnerJob } from "../runner-job.js";
import { unwatchedNotice } from "./flink/checkpointing.js";
import { flinkOptions } from "./flink/flink-options.js";
import { clusterLocator, innerLocator } from "./flink/job-locator.js";
import { detachFromJobServer, superviseOnFlink } from "./flink/supervision.js";
import { isStreaming, type Launch } from "./launch.js";
import { type RunnerSettings, runsHere } from "./runner-settings.js";

/** Spark would end a worker whenever no task uses it. Only a loopback one is kept, since we end that with the job. */
const SPARK_WORKER_KEPT_MS = 10_000;

/**
 * Gets a pipeline running. A job server that is started for it has gone by the time that `wait` settles; with
 * `detach`, by the time that this returns.
 */
export async function launchJob(launch: Launch): Promise<RunnerJob> {
  const { runner, settings, pipeline } = launch;
  if (runner === EMBEDDED) throw new BeamlineError("usage", "The embedded runner is started in process, not launched.");
  const jobName =
    settings.jobName ?? `beamline-${new Date().toISOString().slice(0, 10)}-${randomBytes(3).toString("hex")}`;
  const options = {
    ...(isStreaming(launch) && { streaming: true }),
    ...(runner === "flink" && flinkOptions(launch)),
    ...(runner === "spark" &&
      settings.environment === "loopback" && { environment_cache_millis: SPARK_WORKER_KEPT_MS }),
    ...workerOption(settings, pipeline),
    ...launch.pipelineOptions,
    ...settings.runnerOptions,
  };
  if (runner === "dataflow") return launchDataflowJob(launch, jobName, options);
  return launchPortableJob(runner, launch, jobName, options);
}

async function launchPortableJob(
  runner: LaunchableRunner,
  launch: Launch,
  jobName: string,
  options: PipelineOptions,
): Promise<RunnerJob> {
  const { settings, pipeline, onEvent, signal } = launch;
  const { endpoint, flinkMaster, tls, tlsCa, tokenFile } = settings;
  if (runsHere(settings)) await checkDockerSteps(pipeline);
  for (const notice of [loopbackNotice(settings), runner === "flink" && unwatchedNotice(launch)]) {
    if (notice) report(launch, notice);
  }
  const onCluster = flinkMaster === undefined ? undefined : await clusterLocator(flinkMaster, jobName, settings);
  const own = endpoint === undefined && !settings.jobServer ? await startOwnServer(runner, launch) : undefined;
  const server = endpoint === undefined ? (settings.jobServer ?? own) : undefined;
  const locate = onCluster ?? (runner === "flink" && server ? innerLocator(server, jobName) : undefined);
  try {
    const target = { endpoint: endpoint ?? server?.endpoint ?? "", tls, tlsCa, tokenFile, server };
    const submitted = await submitJob({ ...target, pipeline, options, jobName, onEvent, signal });
    // Neither Java's job servers nor Prism can drain, whatever their API declares.
    const job = { ...submitted, drain: undefined };
    if (settings.detach) {
      const detached = onCluster ? await detachFromJobServer(job, onCluster, launch) : job;
      await own?.stop();
      return { ...detached, detached: true };
    }
    const watched = locate ? superviseOnFlink(job, locate, launch) : job;
    const outcome = watched.wait().finally(() => own?.stop());
    // The caller may wait later, or never.
    outcome.catch(() => {});
    return { ...watched, wait: () => outcome };
  } catch (error) {
    await own?.stop();
    throw error;
  }
}

/** Not a refusal, since the name may be this machine's own. */
function loopbackNotice({ environment, endpoint, flinkMaster, sparkMaster }: RunnerSettings): string | undefined {
  const address = (flinkMaster ?? sparkMaster ?? endpoint)?.replace(/^\w+:\/\//, "");
  if (environment !== "loopback" || address === undefined || /^local(\[|$)/.test(address) || isLoopback(address))
    return undefined;
  return `Loopback workers serve only a runner on this machine. If ${address} is another, give --worker-pool, --worker-command or --worker-image.`;
}

function startOwnServer(runner: LaunchableRunner, launch: Launch): Promise<JobServer> {
  const { settings, classPath = [], onEvent, onProgress } = launch;
  return whileStarting(launch.signal, (signal) =>
    startJobServer(runner, {
      jar: settings.jobServerJar,
      binary: settings.prismBinary && resolve(settings.prismBinary),
      classPath: [...(settings.jobServerClassPath ?? []), ...classPath],
      master: settings.flinkMaster ?? settings.sparkMaster,
      artifactsDirectory: settings.artifactsDir,
      onLine: (text) => onEvent?.({ kind: "message", level: "debug", text }),
      onProgress,
      signal,
    }),
  );
}
