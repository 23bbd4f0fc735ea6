import { DELAYED_TIMERS_ANNOTATION } from "../../sdk/state/hidden-state.js";
import type { RunnerProfile } from "../profiles.js";
import type { PipelineEditor } from "./pipeline-editor.js";

/**
 * Has event-time timers set a millisecond later on a runner that fires them as the watermark reaches their time. Elements
 * may still come at that time: a grouping holds the watermark at its window's last moment, and gives its pane there.
 */
export function delayEventTimers(editor: PipelineEditor, profile: RunnerProfile): void {
  if (!profile.firesTimersAtWatermark) return;
  for (const step of editor.parDos()) {
    const families = Object.values(step.payload.timerFamilySpecs ?? {});
    if (!editor.isOurs(step) || !families.some(({ timeDomain }) => timeDomain === "EVENT_TIME")) continue;
    editor.annotate(step, DELAYED_TIMERS_ANNOTATION);
    editor.note(step, `Sets event-time timers a millisecond later, as ${profile.label} fires them that much too soon.`);
  }
}
