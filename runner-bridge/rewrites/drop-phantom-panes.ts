import { TRANSFORM_URNS } from "../../proto/urns.js";
import { HARNESS_GROUPING_URNS } from "../../sdk/windowing/keyed-panes/placed-values.js";
import type { RunnerProfile } from "../profiles.js";
import type { PipelineEditor } from "./pipeline-editor.js";

/**
 * Drops the pane that a runner gives when the watermark leaps past both a window's end and its expiry: the first timer
 * fires and clears the window, and the second finds it empty and fires it again. It would read as a final result of 0.
 */
export function dropPhantomPanes(editor: PipelineEditor, profile: RunnerProfile): void {
  if (!profile.firesClearedWindows) return;
  for (const step of editor.steps(TRANSFORM_URNS.groupByKey)) {
    const input = editor.mainInput(step);
    const { allowedLateness, onTimeBehavior } = editor.strategyOf(input);
    if (editor.isBounded(input) || !allowedLateness || onTimeBehavior === "FIRE_IF_NONEMPTY") continue;
    if (!editor.isWrittenByUs(input)) continue;
    const transform = editor.builtIn({ urn: HARNESS_GROUPING_URNS.dropPhantoms });
    editor.insertAfter(step, { name: "Fired" }, [{ name: "RealPanes", transform }]);
    editor.note(step, `Drops the empty pane that ${profile.label} may give for a window that it has cleared.`);
  }
}
