import { openAsBlob } from "node:fs";
import { basename } from "node:path";
import { decodeMessage, encodeMessage } from "../../proto/codec.js";
import type { ArtifactInformation, Environment, Pipeline } from "../../proto/messages.js";
import { ARTIFACT_URNS, ENVIRONMENT_URNS } from "../../proto/urns.js";
import { BeamlineError } from "../../sdk/errors.js";
import { alternativesOf } from "../environments/alternatives.js";
import { sha256Of, stagedNameOf, unreadable } from "../environments/staged-files.js";
import type { DataflowOptions } from "../jobs/runner-options.js";
import type { GoogleApi } from "./google-api.js";

const PARALLEL_UPLOADS = 8;

/** A file of this machine, and where in Cloud Storage it goes. */
export interface Upload {
  readonly name: string;
  readonly path: string;
  readonly location: string;
  readonly sha256: string;
}

/** A pipeline as Dataflow takes it: every environment a container, and every file a URL. */
export interface StagingPlan {
  readonly pipeline: Pipeline;
  readonly pipelineUrl: string;
  readonly uploads: readonly Upload[];
}

/** Works out what goes where under `folder`, and sends nothing. */
export async function planStaging(pipeline: Pipeline, folder: string): Promise<StagingPlan> {
  const uploads = new Map<string, Upload>();

  async function relocate(artifact: ArtifactInformation): Promise<ArtifactInformation> {
    if (artifact.typeUrn !== ARTIFACT_URNS.file) return artifact;
    const { path = "", sha256: known } = decodeMessage("ArtifactFilePayload", artifact.typePayload);
    const sha256 = known || (await sha256Of(path));
    // The hash keeps apart files that share a name, and lets environments that share a file send it once.
    const name = `${sha256.slice(0, 16)}-${basename(stagedNameOf(artifact) ?? path).replace(/[^\w.-]/g, "_")}`;
    const location = `${folder}/${name}`;
    uploads.set(location, { name, path, location, sha256 });
    const typePayload = encodeMessage("ArtifactUrlPayload", { url: location, sha256 });
    return { ...artifact, typeUrn: ARTIFACT_URNS.url, typePayload };
  }

  const environments: Record<string, Environment> = {};
  for (const [id, environment] of Object.entries(pipeline.components?.environments ?? {})) {
    const container = containerOf(environment);
    if (container === undefined) {
      refuseUsers(pipeline, id);
      continue;
    }
    const dependencies = [];
    for (const artifact of container.dependencies ?? []) dependencies.push(await relocate(artifact));
    environments[id] = { ...container, dependencies };
  }
  return {
    pipeline: { ...pipeline, components: { ...pipeline.components, environments } },
    pipelineUrl: `${folder}/pipeline.pb`,
    uploads: [...uploads.values()],
  };
}

/** Sends the files, and last the pipeline that refers to them. */
export async function stage(
  api: GoogleApi,
  plan: StagingPlan,
  options: DataflowOptions,
  signal?: AbortSignal,
): Promise<void> {
  const base = (options.storageEndpoint ?? "https://storage.googleapis.com").replace(/\/$/, "");
  async function upload(location: string, body: Blob): Promise<void> {
    const [, bucket, name] = /^gs:\/\/([^/]+)\/(.*)$/.exec(location) ?? [];
    const url = `${base}/upload/storage/v1/b/${bucket}/o`;
    await api({ method: "POST", url, query: { uploadType: "media", name }, body, action: `store ${location}`, signal });
  }
  const waiting = [...plan.uploads];
  async function uploadInTurn(): Promise<void> {
    try {
      for (let next = waiting.shift(); next; next = waiting.shift())
        await upload(next.location, await contentsOf(next.path));
    } finally {
      waiting.length = 0;
    }
  }
  await Promise.all(Array.from({ length: PARALLEL_UPLOADS }, uploadInTurn));
  await upload(plan.pipelineUrl, new Blob([Buffer.from(encodeMessage("Pipeline", plan.pipeline))]));
}

async function contentsOf(path: string): Promise<Blob> {
  try {
    return await openAsBlob(path);
  } catch (cause) {
    throw unreadable(path, cause);
  }
}

function containerOf(environment: Environment): Environment | undefined {
  const choice = alternativesOf(environment).find(({ urn }) => urn === ENVIRONMENT_URNS.docker);
  return choice && { ...environment, ...choice };
}

function refuseUsers(pipeline: Pipeline, id: string): void {
  const user = Object.values(pipeline.components?.transforms ?? {}).find(({ environmentId }) => environmentId === id);
  if (user === undefined) return;
  const step = user.uniqueName;
  const advice = "have its expansion service offer a Docker environment";
  throw new BeamlineError(
    "unsupported",
    `Step "${step}" has no container to run in, which Dataflow needs: ${advice}.`,
    { step },
  );
}
