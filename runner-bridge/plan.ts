import type { Pipeline } from "../proto/messages.js";
import { profileOf, type RunnerName, type RunnerProfile } from "./profiles.js";
import { rewritePipeline } from "./rewrites/index.js";
import type { RewriteNote } from "./rewrites/pipeline-editor.js";

/** A pipeline made fit for one runner. Our own environment is still empty. */
export interface Plan {
  readonly pipeline: Pipeline;
  readonly profile: RunnerProfile;
  readonly notes: readonly RewriteNote[];
}

/** Chooses the runner's profile and rewrites `pipeline` for it, or refuses. Other SDKs' steps must be expanded already. */
export function planPipeline(
  pipeline: Pipeline,
  runner: RunnerName,
  streaming = false,
  assume?: Partial<RunnerProfile>,
): Plan {
  const known = profileOf(runner, streaming || isUnbounded(pipeline));
  const profile = assume ? { ...known, ...assume } : known;
  return { profile, ...rewritePipeline(pipeline, profile) };
}

/** Whether a pipeline has a collection without an end. */
export function isUnbounded(pipeline: Pipeline): boolean {
  return Object.values(pipeline.components?.pcollections ?? {}).some(({ isBounded }) => isBounded === "UNBOUNDED");
}
