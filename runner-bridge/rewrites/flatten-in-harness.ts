import { TRANSFORM_URNS } from "../../proto/urns.js";
import type { RunnerProfile } from "../profiles.js";
import type { PipelineEditor } from "./pipeline-editor.js";

/**
 * Gives flattens to our harness where the runner's planner cannot cope otherwise. Java's fuses a flatten into the stage
 * of each input that it can, and runs it itself for the rest; it then misses the fused inputs, and refuses the job.
 */
export function flattenInHarness(editor: PipelineEditor, profile: RunnerProfile): void {
  if (!profile.losesFlattenInputs) return;
  const leaves = editor.steps().filter(({ transform }) => !transform.subtransforms?.length);
  const madeByUs = new Set(
    leaves.filter((step) => editor.isOurs(step)).flatMap(({ transform }) => Object.values(transform.outputs ?? {})),
  );
  for (const step of editor.steps(TRANSFORM_URNS.flatten)) {
    const { inputs = {}, outputs = {}, environmentId } = step.transform;
    // With no input from our steps, there is no stage of ours to fuse it into.
    if (environmentId || !Object.values(inputs).some((id) => madeByUs.has(id))) continue;
    step.transform.environmentId = editor.environmentId;
    for (const id of Object.values(outputs)) madeByUs.add(id);
  }
}
