import { WINDOW_URNS } from "../../proto/urns.js";
import { invalidStep } from "../../sdk/errors.js";
import type { RunnerProfile } from "../profiles.js";
import type { PipelineEditor } from "./pipeline-editor.js";
import { unsupported } from "./refusals.js";

const refreshes = ({ unbounded, readsSideInputsAtExpiry }: RunnerProfile): boolean =>
  unbounded && !readsSideInputsAtExpiry;

/** Refuses a side input that could never become ready: an unbounded one whose global window has to end first. */
export function refuseEndlessSideInputs(editor: PipelineEditor, profile: RunnerProfile): void {
  for (const step of editor.parDos()) {
    for (const tag of Object.keys(step.payload.sideInputs ?? {})) {
      const input = step.transform.inputs?.[tag] ?? "";
      const { windowFn, trigger } = editor.strategyOf(input);
      if (editor.isBounded(input) || windowFn?.urn !== WINDOW_URNS.global) continue;
      if (trigger?.default) {
        throw invalidStep(
          step.transform.uniqueName ?? step.id,
          `would wait for ever for its side input "${tag}", which is unbounded and in the global window. ` +
            "Give that collection windows, or a trigger such as repeatedly(afterCount(1)).",
        );
      }
      if (!refreshes(profile)) throw unsupported(step, `a side input that refreshes ("${tag}")`, profile, refreshes);
    }
  }
}
