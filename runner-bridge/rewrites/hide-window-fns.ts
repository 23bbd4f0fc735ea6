import { TRANSFORM_URNS } from "../../proto/urns.js";
import { STEP_URNS } from "../../sdk/steps/definition.js";
import { withOpaqueWindows } from "../../sdk/windowing/keyed-panes/placed-values.js";
import type { RunnerProfile } from "../profiles.js";
import type { PipelineEditor } from "./pipeline-editor.js";
import { unsupported } from "./refusals.js";

const takesAnyWindowFn = ({ takesAnyWindowFn }: RunnerProfile): boolean => takesAnyWindowFn === true;

/**
 * Declares the windows that only the harness understands as standard ones that never merge: the user's own, which
 * Java's runners fail to translate, and sessions on a runner that would merge them wrongly, or a second time.
 */
export function hideWindowFns(editor: PipelineEditor, profile: RunnerProfile): void {
  if (takesAnyWindowFn(profile)) return;
  const isOwn = (id: string): boolean => editor.strategyOf(id).windowFn?.urn === STEP_URNS.windowFn;
  for (const step of editor.parDos()) {
    for (const tag of Object.keys(step.payload.sideInputs ?? {})) {
      const input = step.transform.inputs?.[tag] ?? "";
      // The runner would wait for the window that the standard function picks, which never comes.
      if (!isOwn(input) || editor.isBounded(input)) continue;
      throw unsupported(step, `an unbounded side input in your own windows ("${tag}")`, profile, takesAnyWindowFn);
    }
  }
  for (const step of editor.steps(TRANSFORM_URNS.windowInto)) {
    if (!Object.values(step.transform.outputs ?? {}).some(isOwn)) continue;
    editor.note(step, `Declares its windows as standard ones, since ${profile.label} knows no others.`);
  }
  // What is still grouped in merging windows by now is another SDK's, and the runner has to merge it.
  const groupings = [...editor.steps(TRANSFORM_URNS.groupByKey), ...editor.steps(TRANSFORM_URNS.combinePerKey)];
  const grouped = new Set(groupings.map((step) => editor.mainInput(step)));
  for (const [id, collection] of Object.entries(editor.pcollections)) {
    const strategy = editor.strategyOf(id);
    const { mergeStatus } = strategy;
    const isSettled = mergeStatus === "ALREADY_MERGED" || (mergeStatus === "NEEDS_MERGE" && !grouped.has(id));
    // Java's runners, too, merge again whatever they are told.
    const isRegrouped = mergeStatus === "ALREADY_MERGED" && grouped.has(id);
    if (isOwn(id) || isRegrouped || (profile.misfires && isSettled)) {
      collection.windowingStrategyId = editor.addStrategy(withOpaqueWindows(strategy));
    }
  }
}
