import { randomUUID } from "node:crypto";
import { BeamlineError } from "../../sdk/errors.js";
import type { PipelineOptions } from "../job-api/pipeline-options.js";
import { isStreaming, type Launch } from "../jobs/launch.js";
import { report } from "../launchers/progress.js";
import type { RunnerJob } from "../runner-job.js";
import { planStaging, stage } from "./cloud-staging.js";
import { dataflowJob } from "./dataflow-job.js";
import { type DataflowService, dataflowService, type JobResource, jobsUrl } from "./dataflow-service.js";
import { GoogleRefusal, openGoogleApi } from "./google-api.js";
import { jobRequest } from "./job-request.js";

/** Stages a pipeline in Cloud Storage and has Dataflow run it. With `dryRun`, prints the request instead. */
export async function launchDataflowJob(launch: Launch, name: string, options: PipelineOptions): Promise<RunnerJob> {
  const { settings, signal } = launch;
  const { project = "", region, stagingLocation = "" } = settings;
  const streaming = isStreaming(launch);
  if (streaming && settings.streamingEngine === false) {
    throw new BeamlineError(
      "unsupported",
      "Dataflow runs portable streaming jobs only on Streaming Engine: leave it on.",
    );
  }
  if (!streaming && (settings.update || settings.streamingEngine)) {
    const flag = settings.update ? "--update" : "--streaming-engine";
    throw new BeamlineError("usage", `${flag} is for streaming jobs, and this pipeline is bounded: add --streaming.`);
  }
  const clientRequestId = randomUUID();
  const staging = await planStaging(
    launch.pipeline,
    `${stagingLocation.replace(/\/+$/, "")}/${name.slice(0, 200)}-${clientRequestId}`,
  );
  const description = { name, streaming, settings, options, staging, clientRequestId };
  if (settings.dryRun) {
    report(launch, `Nothing was staged or started. This is the body of POST ${jobsUrl(settings)}:`);
    process.stdout.write(`${JSON.stringify(jobRequest(description), undefined, 2)}\n`);
    return DRY_RUN;
  }

  const api = await openGoogleApi(project);
  const service = dataflowService(api, settings);
  const replaceJobId = settings.update ? await idOfRunningJob(service, name) : undefined;
  report(launch, `Staging the pipeline and its files in ${stagingLocation}.`);
  await stage(api, staging, settings, signal);
  signal?.throwIfAborted();
  const { id } = await createOnce(service, jobRequest({ ...description, replaceJobId }), name, clientRequestId);
  report(
    launch,
    `Dataflow has the job: https://console.cloud.google.com/dataflow/jobs/${region}/${id}?project=${project}`,
  );
  const job = dataflowJob(service, id, launch.onEvent);
  return { ...job, detached: settings.detach };
}

const DRY_RUN: RunnerJob = {
  id: "dry-run",
  wait: async () => {},
  state: async () => "done",
  monitoringInfos: async () => [],
  cancel: async () => {},
};

async function idOfRunningJob(service: DataflowService, name: string): Promise<string> {
  for await (const job of service.list("ACTIVE")) if (job.name === name) return job.id;
  throw new BeamlineError("usage", `--update found no running job named "${name}": see \`beamline jobs list\`.`);
}

async function createOnce(
  service: DataflowService,
  request: object,
  name: string,
  requestId: string,
): Promise<JobResource> {
  let job: JobResource | undefined;
  try {
    job = await service.create(request);
  } catch (error) {
    // When the answer to a first attempt is lost, the retry collides with the job that it made.
    const { cause } = error as Error;
    if (!(cause instanceof GoogleRefusal && cause.status === 409)) throw error;
    for await (const listed of service.list("ALL")) {
      if (listed.name !== name) continue;
      job = await service.get(listed.id);
      break;
    }
    if (job?.clientRequestId === undefined) throw error;
  }
  // Dataflow answers a name that is in use with the job that has it.
  if (job.clientRequestId && job.clientRequestId !== requestId) {
    const advice = "choose another --job-name, or replace it with --update";
    throw new BeamlineError("usage", `A job named "${name}" is already running, as ${job.id}: ${advice}.`);
  }
  return job;
}
