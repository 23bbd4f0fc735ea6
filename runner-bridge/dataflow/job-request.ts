import { decodeMessage } from "../../proto/codec.js";
import { PROTOCOL_URNS } from "../../proto/urns.js";
import { ownManifest } from "../bundling/own-package.js";
import type { PipelineOptions } from "../job-api/pipeline-options.js";
import type { DataflowOptions } from "../jobs/runner-options.js";
import type { StagingPlan } from "./cloud-staging.js";

const EXPERIMENTS = [
  "beam_fn_api",
  "use_runner_v2",
  "use_unified_worker",
  "use_portable_job_submission",
  // One container then runs a Node process for each core, and downloads the job's files once.
  "use_sibling_sdk_workers",
];
const STREAMING_EXPERIMENTS = ["enable_streaming_engine", "enable_windmill_service"];
/** The version of the worker interface that Beam's Python SDK asks for. */
const ENVIRONMENT_MAJOR_VERSION = "8";

/** All that goes into the request that creates a job. */
export interface JobDescription {
  readonly name: string;
  readonly streaming: boolean;
  readonly settings: DataflowOptions & { readonly workerImage?: string };
  readonly options: PipelineOptions;
  readonly staging: StagingPlan;
  /** The same in every retry, so that Dataflow starts one job. */
  readonly clientRequestId: string;
  readonly replaceJobId?: string;
}

/** The body of `projects.locations.jobs.create`. What is undefined is left out by JSON. */
export function jobRequest(job: JobDescription): object {
  const { name, streaming, settings, options, staging, clientRequestId, replaceJobId } = job;
  const { project, region, stagingLocation = "" } = settings;
  const tempLocation = settings.tempLocation ?? `${stagingLocation.replace(/\/+$/, "")}/temp`;
  const listed = (option: unknown): string[] => [option ?? []].flat().map(String);
  const experiments = [
    ...new Set([...EXPERIMENTS, ...(streaming ? STREAMING_EXPERIMENTS : []), ...listed(options.experiments)]),
  ];
  const { pipelineUrl } = staging;
  return {
    projectId: project,
    location: region,
    name,
    type: streaming ? "JOB_TYPE_STREAMING" : "JOB_TYPE_BATCH",
    clientRequestId,
    replaceJobId,
    labels: settings.labels,
    steps: [],
    environment: {
      version: { job_type: streaming ? "FNAPI_STREAMING" : "FNAPI_BATCH", major: ENVIRONMENT_MAJOR_VERSION },
      userAgent: { name: "Beamline", version: ownManifest().version },
      experiments,
      serviceAccountEmail: settings.serviceAccount,
      serviceOptions: listed(options.dataflow_service_options),
      tempStoragePrefix: tempLocation.replace("gs://", "storage.googleapis.com/"),
      sdkPipelineOptions: {
        options: { ...options, job_name: name, project, region, tempLocation, pipelineUrl, experiments },
        display_data: [],
      },
      workerPools: [workerPool(job)],
    },
  };
}

function workerPool({ settings, staging }: JobDescription): object {
  const { numWorkers, maxWorkers, autoscaling, machineType, diskSize, subnetwork, privateIps } = settings;
  const algorithm =
    autoscaling && (autoscaling === "none" ? "AUTOSCALING_ALGORITHM_NONE" : "AUTOSCALING_ALGORITHM_BASIC");
  const environments = Object.entries(staging.pipeline.components?.environments ?? {});
  return {
    kind: "harness",
    numWorkers,
    autoscalingSettings: { algorithm, maxNumWorkers: maxWorkers },
    machineType,
    diskSizeGb: diskSize,
    subnetwork,
    ipConfiguration: privateIps ? "WORKER_IP_PRIVATE" : undefined,
    packages: staging.uploads.map(({ name, location, sha256 }) => ({
      name,
      location: location.replace("gs://", "storage.googleapis.com/"),
      sha256,
    })),
    workerHarnessContainerImage: settings.workerImage,
    sdkHarnessContainerImages: environments.map(([environmentId, { payload, capabilities = [] }]) => ({
      environmentId,
      containerImage: decodeMessage("DockerPayload", payload).containerImage,
      capabilities,
      useSingleCorePerContainer: !capabilities.includes(PROTOCOL_URNS.multiCoreBundleProcessing),
    })),
  };
}
