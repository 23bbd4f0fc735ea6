import { decodeMessage } from "../../proto/codec.js";
import type { Pipeline } from "../../proto/messages.js";
import { ENVIRONMENT_URNS } from "../../proto/urns.js";
import { BeamlineError } from "../../sdk/errors.js";
import { startChild } from "../launchers/child-process.js";
import { findExecutable } from "../launchers/tools.js";

const ENGINE_TIMEOUT_MS = 15_000;

/** Whether this machine can start containers: the client alone is not enough. */
export async function hasDockerEngine(): Promise<boolean> {
  const command = findExecutable("docker");
  if (command === undefined) return false;
  const signal = AbortSignal.timeout(ENGINE_TIMEOUT_MS);
  return (await startChild({ name: "Docker", command, args: ["version"], signal }).exited).code === 0;
}

/** For a runner on this machine: refuses a pipeline with a step that needs a container, if none can be started. */
export async function checkDockerSteps(pipeline: Pipeline): Promise<void> {
  const { transforms = {}, environments = {} } = pipeline.components ?? {};
  const leaves = Object.values(transforms).filter(({ subtransforms = [] }) => subtransforms.length === 0);
  const inDocker = leaves.find(
    ({ environmentId = "" }) => environments[environmentId]?.urn === ENVIRONMENT_URNS.docker,
  );
  if (inDocker === undefined || (await hasDockerEngine())) return;
  const { uniqueName: step, environmentId = "" } = inDocker;
  const { containerImage } = decodeMessage("DockerPayload", environments[environmentId]?.payload);
  throw new BeamlineError(
    "unavailable",
    `Step "${step}" runs in the container ${containerImage}, but no Docker engine answers on this machine. ` +
      "Start Docker, or use --environment loopback; for another SDK's step, start its expansion service with a " +
      "loopback worker (Java: --alsoStartLoopbackWorker, Python: --serve_loopback_worker).",
    { step },
  );
}
