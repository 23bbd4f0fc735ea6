import type { ExpansionRequest, ExpansionResponse } from "../proto/messages.js";
import type { OfferedArtifacts } from "../runner-bridge/environments/offered-artifacts.js";
import { artifactsOf } from "../runner-bridge/environments/staged-files.js";
import { workerEnvironment } from "../runner-bridge/environments/worker-environment.js";
import { expandSteps } from "../runner-bridge/expansion/expand-steps.js";
import type { ServicePool } from "../runner-bridge/expansion/service-pool.js";
import type { RunnerSettings } from "../runner-bridge/jobs/runner-settings.js";
import type { RunnerName } from "../runner-bridge/profiles.js";
import { HARNESS_CAPABILITIES } from "../sdk-harness/capabilities.js";
import { essentialRequest, expansionResponse } from "./expansion-response.js";
import { callersRunner, fitToRunner } from "./runner-fit.js";
import type { TransformSource } from "./transform-source.js";

/** What a running service expands transforms with. */
export interface Expander {
  readonly source: TransformSource;
  readonly runner: RunnerName | undefined;
  readonly settings: RunnerSettings;
  /** The service's own worker pool, if it has one. */
  readonly loopbackEndpoint: string | undefined;
  /** For transforms that call other SDKs in turn. */
  readonly services: ServicePool;
  readonly artifacts: OfferedArtifacts;
}

/** Answers one request: runs `expand`, expands what that calls, fits it to the runner, and says where it runs. */
export async function expandTransform(expander: Expander, given: ExpansionRequest): Promise<ExpansionResponse> {
  const { source, runner, settings, loopbackEndpoint, services, artifacts } = expander;
  const request = essentialRequest(given);
  const { namespace = "" } = request;
  const built = await source.construct(request);
  const expanded = await expandSteps(built.pipeline, built.program, services, namespace);
  const pipeline = fitToRunner(expanded.pipeline, built.program, runner ?? callersRunner(given), namespace);
  const environment = await workerEnvironment(settings, {
    // Loopback workers read the files where they are.
    files: loopbackEndpoint ? [] : built.files,
    // Runners fuse the steps of equal environments and then pass elements on uncoded, so two transforms could not
    // each read one collection by their own schema. A capability that nobody asks for keeps them apart.
    capabilities: [...HARNESS_CAPABILITIES, `beamline:expansion:${namespace}`],
    loopbackEndpoint,
  });
  const response = expansionResponse(request, pipeline, built.inputs, environment);
  artifacts.offer(artifactsOf(response));
  return { ...response, requirements: [...new Set([...(given.requirements ?? []), ...(response.requirements ?? [])])] };
}
