import { TRANSFORM_URNS } from "../../proto/urns.js";
import { MAIN_TAG } from "../../sdk/steps/definition.js";
import type { RunnerProfile } from "../profiles.js";
import type { PipelineEditor } from "./pipeline-editor.js";

/**
 * Puts the runner's own reshuffle between the step that makes a splittable step's initial splits and the one that
 * processes them. It moves only the restrictions, and groups nothing.
 */
export function spreadRestrictions(editor: PipelineEditor, profile: RunnerProfile): void {
  if (!profile.keepsRestrictionsTogether) return;
  for (const step of editor.parDos()) {
    if (!step.payload.restrictionCoderId || !editor.isOurs(step)) continue;
    const splits = editor.mainInput(step);
    const id = `${step.id}:Spread`;
    const spread = editor.addCollection(`${id}.${MAIN_TAG}`, splits);
    const transform = {
      spec: { urn: TRANSFORM_URNS.reshuffle },
      inputs: { [MAIN_TAG]: splits },
      outputs: { [MAIN_TAG]: spread },
    };
    editor.insertBefore(step.id, [{ id, transform }]);
    step.transform.inputs = { ...step.transform.inputs, [MAIN_TAG]: spread };
    editor.note(step, `Gets its initial splits through a reshuffle, since ${profile.label} leaves them on one worker.`);
  }
}
