import { mkdtempSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { decodeMessage, encodeMessage } from "../../proto/codec.js";
import { connect } from "../../proto/grpc/client.js";
import type { ArtifactInformation, Pipeline } from "../../proto/messages.js";
import { ARTIFACT_URNS, ENVIRONMENT_URNS } from "../../proto/urns.js";
import { toStruct } from "../../proto/well-known.js";
import { artifactsOf } from "../../runner-bridge/environments/staged-files.js";
import { portableJob } from "../../runner-bridge/job-api/portable-job.js";
import { stageArtifacts } from "../../runner-bridge/job-api/staging.js";
import { readMetrics } from "../../runner-bridge/job-metrics.js";
import { messageOf } from "../../sdk/errors.js";
import type { StandInJob } from "./dataflow-stand-in.js";

/** What the stand-in has in the place of Dataflow's service and machines. */
export interface Executor {
  /** Prism's Job API. */
  readonly endpoint: string;
  /** An executable that does what the worker image's entry point does. */
  readonly entryPoint: string;
  readonly folder: string;
}

/** Runs a job from nothing but its request and the objects that were staged, and moves it to its final state. */
export async function execute(
  job: StandInJob,
  objects: ReadonlyMap<string, Buffer>,
  executor: Executor,
): Promise<void> {
  const { endpoint } = executor;
  const { sdkPipelineOptions } = job.request.environment;
  const client = connect("JobService", endpoint);
  try {
    const pipeline = localPipeline(sdkPipelineOptions.options.pipelineUrl, objects, executor);
    // Dataflow hands workers the options as the request had them, not under the Job API's names.
    const prepared = await client.prepare({ pipeline, pipelineOptions: toStruct(sdkPipelineOptions), jobName: job.id });
    const token = prepared.stagingSessionToken ?? "";
    await stageArtifacts({ address: endpoint, credentials: {}, token, artifacts: artifactsOf(pipeline) });
    const running = portableJob((await client.run({ preparationId: prepared.preparationId })).jobId ?? "", {
      endpoint,
    });
    job.currentState = "JOB_STATE_RUNNING";
    await running.wait();
    job.metrics = readMetrics(await running.monitoringInfos()).counters.map(({ step, namespace, name, value }) => ({
      name: { origin: "user", name, context: { step, namespace } },
      scalar: value,
    }));
    job.currentState = "JOB_STATE_DONE";
  } catch (error) {
    const messageText = messageOf((error as Error).cause ?? error);
    job.messages.push({ time: new Date().toISOString(), messageImportance: "JOB_MESSAGE_ERROR", messageText });
    job.currentState = "JOB_STATE_FAILED";
  } finally {
    client.close();
  }
}

function localPipeline(url: string, objects: ReadonlyMap<string, Buffer>, { entryPoint, folder }: Executor): Pipeline {
  function download(artifact: ArtifactInformation): ArtifactInformation {
    const { url = "", sha256 } = decodeMessage("ArtifactUrlPayload", artifact.typePayload);
    const bytes = objects.get(url);
    if (artifact.typeUrn !== ARTIFACT_URNS.url || bytes === undefined) throw new Error(`${url} was not staged.`);
    const path = join(mkdtempSync(join(folder, "object-")), "contents");
    writeFileSync(path, bytes);
    return {
      ...artifact,
      typeUrn: ARTIFACT_URNS.file,
      typePayload: encodeMessage("ArtifactFilePayload", { path, sha256 }),
    };
  }
  const pipeline = decodeMessage("Pipeline", objects.get(url));
  for (const environment of Object.values(pipeline.components?.environments ?? {})) {
    if (environment.urn !== ENVIRONMENT_URNS.docker) throw new Error(`Dataflow has no ${environment.urn}.`);
    environment.urn = ENVIRONMENT_URNS.process;
    environment.payload = encodeMessage("ProcessPayload", { command: entryPoint });
    environment.dependencies = environment.dependencies?.map(download);
  }
  return pipeline;
}
