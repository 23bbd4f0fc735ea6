import type { ParDoPayload, WindowingStrategy } from "../../proto/messages.js";
import { GROUPED_STATE_URN, LARGE_KEYS_ANNOTATION } from "../../sdk/state/hidden-state.js";
import { withOpaqueWindows } from "../../sdk/windowing/keyed-panes/placed-values.js";
import { withFinalPane } from "./final-panes.js";
import type { ParDoStep, PipelineEditor } from "./pipeline-editor.js";
import { reifiedGrouping } from "./reified-values.js";

/**
 * Turns a stateful step on bounded input into a grouping and a step that needs no state from the runner. Flink and
 * Spark would otherwise run a bundle for each key, and every runner would answer requests for each.
 */
export function groupStatefulSteps(editor: PipelineEditor): void {
  for (const step of editor.parDos()) {
    if (!editor.isOurs(step) || !isStateful(step.payload)) continue;
    if (!editor.isBounded(editor.mainInput(step)) || step.transform.annotations?.[LARGE_KEYS_ANNOTATION]) continue;
    runOverGroups(editor, step);
    editor.note(step, "Groups its bounded input by key, so that its state and timers can stay in the worker's memory.");
  }
}

/** Whether the step runs by key and window. */
export function isStateful({ stateSpecs, timerFamilySpecs, requiresTimeSortedInput }: ParDoPayload): boolean {
  return Object.keys({ ...stateSpecs, ...timerFamilySpecs }).length > 0 || requiresTimeSortedInput === true;
}

function runOverGroups(editor: PipelineEditor, step: ParDoStep): void {
  const input = editor.mainInput(step);
  editor.insertBefore(step, reifiedGrouping(editor, input, inOnePane(editor.strategyOf(input))));
  const { doFn, sideInputs, requestsFinalization, requiresStableInput } = step.payload;
  const overGroups = { urn: GROUPED_STATE_URN, payload: doFn?.payload };
  editor.setPayload(step, { doFn: overGroups, sideInputs, requestsFinalization, requiresStableInput });
}

/** The same windows, each giving all its elements at once, whatever trigger the user has set for later groupings. */
function inOnePane(strategy: WindowingStrategy): WindowingStrategy {
  // Sessions that are merged already must not merge again.
  return withFinalPane(strategy.mergeStatus === "NON_MERGING" ? strategy : withOpaqueWindows(strategy));
}
