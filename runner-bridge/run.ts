import type { PipelineDefinition } from "../sdk/pipeline.js";
import type { Job } from "./job.js";
import { openPipeline } from "./pipeline-source.js";
import { EMBEDDED } from "./profiles.js";
import { checkRunOptions, type RunOptions } from "./run-options.js";
import { type StartedJob, type StartHooks, startJob } from "./start-job.js";

/**
 * Submits a pipeline, and resolves once the runner has it. `pipeline` is the path of a module whose default export
 * comes from `definePipeline`. It may also be the definition itself, whose steps then run in this process.
 */
export async function run(pipeline: string | URL | PipelineDefinition, options: RunOptions = {}): Promise<Job> {
  return (await openAndStart(pipeline, options)).job;
}

/** {@link run}, for callers that need more than the job. */
export async function openAndStart(
  pipeline: string | URL | PipelineDefinition,
  options: RunOptions,
  hooks?: StartHooks,
): Promise<StartedJob> {
  const { runner } = checkRunOptions(options);
  const source = await openPipeline(pipeline, { external: options.external, threadsOnly: runner === EMBEDDED });
  return startJob(source, options, hooks);
}
