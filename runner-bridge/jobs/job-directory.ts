import type { JobInfo } from "../../proto/messages.js";
import { fromStruct } from "../../proto/well-known.js";
import { BeamlineError } from "../../sdk/errors.js";
import { dataflowJob, messageReader } from "../dataflow/dataflow-job.js";
import { dataflowService, dataflowState } from "../dataflow/dataflow-service.js";
import { openGoogleApi } from "../dataflow/google-api.js";
import { jobStateOf, replayMessages } from "../job-api/follow-job.js";
import { callJobService, type JobEndpoint } from "../job-api/job-endpoint.js";
import { portableJob } from "../job-api/portable-job.js";
import { isFinalState, type JobListener, type JobState, type RunnerJob } from "../runner-job.js";
import { failureReporter, flinkJob } from "./flink/flink-job.js";
import { storageUrl } from "./flink/flink-options.js";
import { flinkRest } from "./flink/flink-rest.js";
import { manifestOfJob, saveManifest, stopWithSavepoint } from "./flink/savepoint.js";
import type { RunnerOptions } from "./runner-options.js";
import { checkOptionValues } from "./runner-settings.js";

/** A job in a list. */
export interface JobSummary {
  readonly id: string;
  readonly name: string;
  readonly state: JobState;
  /** In milliseconds since the epoch, where the runner tells. */
  readonly startTime?: number;
}

/** Where a stopped job's state went. */
export interface Savepoint {
  readonly location: string;
  /** The manifest's file, when it could not be put into the savepoint itself. */
  readonly manifest?: string;
}

/** The jobs of a job server, a Flink cluster or a Dataflow region, whoever submitted them. */
export interface JobDirectory {
  /** How a message names it. */
  readonly label: string;
  list(): Promise<JobSummary[]>;
  job(id: string, onEvent?: JobListener): RunnerJob;
  /** Reports what the runner has said of a job so far. */
  messages(id: string, onEvent: JobListener): Promise<void>;
  /** Stops a job at a savepoint under `folder`. Absent where there are no savepoints. */
  stop?(id: string, folder: string | undefined): Promise<Savepoint>;
}

/** The place that the options name. */
export async function openJobDirectory(options: RunnerOptions): Promise<JobDirectory> {
  const { endpoint, flinkMaster, project, region } = options;
  if (flinkMaster === undefined && endpoint === undefined && (project === undefined || region === undefined)) {
    const choices = "--flink-master HOST:PORT, --endpoint HOST:PORT, or --project and --region for Dataflow";
    throw new BeamlineError("usage", `Say where the jobs are: ${choices}.`);
  }
  checkOptionValues((flinkMaster ?? endpoint) === undefined ? "dataflow" : "flink", options);
  if (flinkMaster !== undefined) return flinkDirectory(flinkMaster);
  return endpoint === undefined ? dataflowDirectory(options) : jobServerDirectory({ ...options, endpoint });
}

/** The job with an id, or else with a name: the one that is active, or the newest. */
export async function findJob(directory: JobDirectory, idOrName: string): Promise<JobSummary> {
  const jobs = await directory.list();
  const named = jobs.filter(({ name }) => name === idOrName);
  const active = named.filter(({ state }) => !isFinalState(state));
  if (active.length > 1) {
    const ids = active.map(({ id }) => id).join(", ");
    throw new BeamlineError("usage", `Several running jobs are named "${idOrName}": give one of the ids ${ids}.`);
  }
  const found = jobs.find(({ id }) => id === idOrName) ?? active[0] ?? named[0];
  if (found) return found;
  throw new BeamlineError(
    "unavailable",
    `There is no job "${idOrName}" on ${directory.label}: see \`beamline jobs list\`.`,
  );
}

function flinkDirectory(master: string): JobDirectory {
  const rest = flinkRest(master);
  return {
    label: `the Flink cluster at ${master}`,
    list: rest.jobs,
    job: (id, onEvent) => flinkJob(rest, id, onEvent),
    messages: (id, onEvent) => failureReporter(rest, id, onEvent)(),
    async stop(id, folder) {
      const manifest = await manifestOfJob(rest, id);
      if (manifest === undefined) {
        throw new BeamlineError(
          "unsupported",
          `${id} is not a streaming job of Beamline's, so it has no savepoint to take: cancel it.`,
        );
      }
      const location = await stopWithSavepoint(rest, id, folder && storageUrl(folder));
      const { path, inside } = saveManifest(location, manifest);
      return inside ? { location } : { location, manifest: path };
    },
  };
}

function jobServerDirectory(target: JobEndpoint): JobDirectory {
  async function jobInfos(): Promise<JobInfo[]> {
    return (
      (await callJobService(target, "list its jobs", (client, limits) => client.getJobs({}, limits))).jobInfo ?? []
    );
  }

  /** Beam's job server only stops waiting for a job on a Flink cluster, so the cluster has to be told. */
  async function cancelOnCluster(id: string): Promise<void> {
    const { jobName, pipelineOptions } = (await jobInfos()).find(({ jobId }) => jobId === id) ?? {};
    const master = fromStruct(pipelineOptions)["beam:option:flink_master:v1"];
    if (typeof master !== "string" || master.startsWith("[")) return;
    const rest = flinkRest(master);
    const running = (await rest.jobs()).find(({ name, state }) => name === jobName && !isFinalState(state));
    if (running) await flinkJob(rest, running.id).cancel();
  }

  return {
    label: `the job server at ${target.endpoint}`,
    list: async () =>
      (await jobInfos()).map((job) => ({ id: job.jobId ?? "", name: job.jobName ?? "", state: jobStateOf(job) })),
    job(id, onEvent) {
      const job = portableJob(id, { ...target, onEvent });
      async function cancel(): Promise<void> {
        if (isFinalState(await job.state())) return;
        await job.cancel();
        await cancelOnCluster(id);
      }
      return { ...job, cancel };
    },
    messages: (id, onEvent) => replayMessages(id, target, onEvent),
  };
}

async function dataflowDirectory(options: RunnerOptions): Promise<JobDirectory> {
  const service = dataflowService(await openGoogleApi(options.project ?? ""), options);
  return {
    label: `Dataflow in ${options.project}, ${options.region}`,
    async list() {
      const jobs: JobSummary[] = [];
      for await (const job of service.list("ALL")) {
        jobs.push({
          id: job.id,
          name: job.name,
          state: dataflowState(job),
          startTime: Date.parse(job.createTime ?? "") || undefined,
        });
      }
      return jobs.sort((a, b) => (b.startTime ?? 0) - (a.startTime ?? 0));
    },
    job: (id, onEvent) => dataflowJob(service, id, onEvent),
    async messages(id, onEvent) {
      for await (const message of messageReader(service, id)()) onEvent(message);
    },
  };
}
