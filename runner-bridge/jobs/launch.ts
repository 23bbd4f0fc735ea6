import type { Pipeline } from "../../proto/messages.js";
import type { PipelineOptions } from "../job-api/pipeline-options.js";
import type { LaunchProgress } from "../launchers/progress.js";
import { isUnbounded } from "../plan.js";
import type { RunnerName } from "../profiles.js";
import type { JobListener } from "../runner-job.js";
import type { RunnerSettings } from "./runner-settings.js";

/** A pipeline that is ready for its runner, and how to run it. */
export interface Launch extends LaunchProgress {
  readonly runner: RunnerName;
  readonly settings: RunnerSettings;
  readonly pipeline: Pipeline;
  /** For our workers. These win over the defaults chosen for the runner, and lose to the user's `runnerOptions`. */
  readonly pipelineOptions: PipelineOptions;
  /** Jars that other SDKs' steps need on the job server's own class path. */
  readonly classPath?: readonly string[];
  readonly onEvent?: JobListener;
}

/** Whether a job runs in its runner's streaming mode. */
export function isStreaming({ settings, pipeline }: Launch): boolean {
  return settings.streaming === true || isUnbounded(pipeline);
}
