import { JOINT_WATERMARK_URN } from "../../sdk/splittable/splittable-parts.js";
import type { RunnerProfile } from "../profiles.js";
import type { PipelineEditor } from "./pipeline-editor.js";

/**
 * Has each residual of a splittable step report the earliest watermark of all the step's restrictions. Otherwise an idle
 * partition would close the windows that one with a backlog is still filling, and its records would be dropped as late.
 */
export function joinWatermarks(editor: PipelineEditor, profile: RunnerProfile): void {
  if (!profile.trustsLatestWatermark) return;
  for (const step of editor.parDos()) {
    const { payload } = step;
    if (!payload.restrictionCoderId || !editor.isOurs(step)) continue;
    // Finalization is how the worker learns that the runner has a bundle's outputs.
    editor.setPayload(step, {
      ...payload,
      doFn: { ...payload.doFn, urn: JOINT_WATERMARK_URN },
      requestsFinalization: true,
    });
    editor.note(step, `Reports one watermark for all its restrictions, which ${profile.label} does not keep apart.`);
  }
}
