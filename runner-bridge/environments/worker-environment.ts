import { decodeMessage, encodeMessage } from "../../proto/codec.js";
import type { Environment, Pipeline } from "../../proto/messages.js";
import { ARTIFACT_URNS, ENVIRONMENT_URNS } from "../../proto/urns.js";
import { BeamlineError } from "../../sdk/errors.js";
import type { StagedFile } from "../../sdk/graph/recording.js";
import type { RunnerSettings } from "../jobs/runner-settings.js";
import { artifactsOf, fileArtifact, stagedNameOf } from "./staged-files.js";
import { workerProcess } from "./worker-command.js";

/** What our workers need, and what they can do. */
export interface WorkerDescription {
  /** The bundle first, then whatever must lie beside it. */
  readonly files: readonly StagedFile[];
  /** The URNs of the coders, transforms and protocols that the harness serves. */
  readonly capabilities: readonly string[];
  /** The `host:port` of the submitter's own worker pool, for the loopback environment. */
  readonly loopbackEndpoint?: string;
}

/** The environment of a pipeline's TypeScript steps. */
export async function workerEnvironment(settings: RunnerSettings, worker: WorkerDescription): Promise<Environment> {
  const dependencies = [];
  // One at a time: a package marked external can have more files than a process may open.
  for (const file of settings.preinstalled ? [] : worker.files) dependencies.push(await fileArtifact(file));
  return { ...placeOf(settings, worker), capabilities: [...worker.capabilities], dependencies };
}

/**
 * The pipeline option that tells our boot program what an environment cannot: a container takes no variables, and
 * Java's staging forgets each file's hash.
 */
export function workerOption(settings: RunnerSettings, pipeline: Pipeline): Record<string, string> {
  const hashes = artifactsOf(pipeline).flatMap((artifact) => {
    const name = stagedNameOf(artifact);
    if (name === undefined || artifact.typeUrn !== ARTIFACT_URNS.file) return [];
    return [[name, decodeMessage("ArtifactFilePayload", artifact.typePayload).sha256]];
  });
  const worker = { heapMb: settings.workerHeap, env: settings.workerEnv, sha256: Object.fromEntries(hashes) };
  return { beamline_worker: JSON.stringify(worker) };
}

function placeOf(settings: RunnerSettings, worker: WorkerDescription): Environment {
  const { environment, workerImage, workerPool } = settings;
  if (environment === "docker") {
    return { urn: ENVIRONMENT_URNS.docker, payload: encodeMessage("DockerPayload", { containerImage: workerImage }) };
  }
  if (environment === "process") {
    const payload = encodeMessage("ProcessPayload", workerProcess(settings, worker.files[0]?.path));
    return { urn: ENVIRONMENT_URNS.process, payload };
  }
  const url = environment === "external" ? workerPool : worker.loopbackEndpoint;
  if (url === undefined) throw new BeamlineError("usage", `The ${environment} environment needs a worker pool.`);
  return { urn: ENVIRONMENT_URNS.external, payload: encodeMessage("ExternalPayload", { endpoint: { url } }) };
}
