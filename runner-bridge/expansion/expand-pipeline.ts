import type { Pipeline } from "../../proto/messages.js";
import { EXTERNAL_URN } from "../../sdk/expansion/external-step.js";
import type { Construction } from "../../sdk/graph/construct.js";
import { type RunnerSettings, runsHere } from "../jobs/runner-settings.js";
import type { LaunchProgress } from "../launchers/progress.js";

/** A pipeline in which other SDKs' steps are spelled out. */
export interface ExpandedPipeline {
  readonly pipeline: Pipeline;
  /** Jars that a Java job server needs too, as it reads some of Java's coders itself. */
  readonly classPath: readonly string[];
  /** Ends the services that were started. They may be the job's workers too, so this waits for the job's end. */
  stop(): Promise<void>;
}

/** Whether the runner will be able to reach workers on this machine for as long as the job lasts. */
function hasLocalWorkers(settings: RunnerSettings): boolean {
  const { environment, detach } = settings;
  return environment === "loopback" || (environment !== "docker" && !detach && runsHere(settings));
}

/** Replaces each external step by what its service says it is. Without such steps, nothing is loaded or started. */
export async function expandPipeline(
  { pipeline, program }: Pick<Construction, "pipeline" | "program">,
  settings: RunnerSettings,
  progress: LaunchProgress = {},
): Promise<ExpandedPipeline> {
  const steps = Object.values(pipeline.components?.transforms ?? {});
  if (!steps.some(({ spec }) => spec?.urn === EXTERNAL_URN)) return { pipeline, classPath: [], stop: async () => {} };
  const [{ ServicePool }, { expandSteps }] = await Promise.all([
    import("./service-pool.js"),
    import("./expand-steps.js"),
  ]);
  const services = new ServicePool({ ...progress, localWorkers: hasLocalWorkers(settings) });
  try {
    return { ...(await expandSteps(pipeline, program, services)), stop: () => services.close() };
  } catch (error) {
    await services.close();
    throw error;
  }
}
