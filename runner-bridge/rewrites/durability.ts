import type { RunnerProfile } from "../profiles.js";
import type { PipelineEditor } from "./pipeline-editor.js";
import { unsupported } from "./refusals.js";

/**
 * Settles the two promises that rest on a runner storing a bundle's data durably: stable input and finalization.
 * No rewrite can supply that, and Beam's Java runners accept both without keeping them, so they are refused here.
 */
export function checkDurability(editor: PipelineEditor, profile: RunnerProfile): void {
  for (const step of editor.parDos()) {
    const { requiresStableInput, requestsFinalization } = step.payload;
    if (requestsFinalization && !profile.finalizes) {
      throw unsupported(step, "bundle finalization", profile, ({ finalizes }) => finalizes);
    }
    if (!requiresStableInput || !editor.isOurs(step) || profile.stableInput === "on request") continue;
    if (profile.stableInput === "never") {
      throw unsupported(step, "stableInput", profile, ({ stableInput }) => stableInput !== "never");
    }
    // Such a step always follows a shuffle: its own reshuffle, or the one that brings a stateful step its keys.
    editor.setPayload(step, { ...step.payload, requiresStableInput: false });
    editor.note(step, `Gets stable input from the shuffle before it, which ${profile.label} never computes twice.`);
  }
}
