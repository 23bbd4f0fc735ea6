import { TRANSFORM_URNS } from "../../proto/urns.js";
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
    editor.insertBefore(step, [{ name: "Spread", transform: { spec: { urn: TRANSFORM_URNS.reshuffle } } }]);
    editor.note(step, `Gets its initial splits through a reshuffle, since ${profile.label} leaves them on one worker.`);
  }
}
