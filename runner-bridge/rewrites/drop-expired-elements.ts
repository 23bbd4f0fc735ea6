import { WINDOW_URNS } from "../../proto/urns.js";
import { admitting, HARNESS_GROUPING_URNS } from "../../sdk/windowing/keyed-panes/placed-values.js";
import type { RunnerProfile } from "../profiles.js";
import { isStateful } from "./group-stateful-steps.js";
import type { PipelineEditor } from "./pipeline-editor.js";
import { reifiedGrouping } from "./reified-values.js";

/** Keeps elements of expired windows from a stateful step, where the runner drops them only at a grouping. */
export function dropExpiredElements(editor: PipelineEditor, profile: RunnerProfile): void {
  if (!profile.admitsExpiredElements) return;
  for (const step of editor.parDos()) {
    const input = editor.mainInput(step);
    const expires = !editor.isBounded(input) && editor.strategyOf(input).windowFn?.urn !== WINDOW_URNS.global;
    if (!editor.isOurs(step) || !isStateful(step.payload) || !expires) continue;
    editor.insertBefore(step, [
      ...reifiedGrouping(editor, input, admitting(editor.strategyOf(input))),
      { name: "Unreify", transform: editor.builtIn({ urn: HARNESS_GROUPING_URNS.unreify }) },
    ]);
    editor.note(step, `Passes its input through a grouping, since only there ${profile.label} drops what is too late.`);
  }
}
