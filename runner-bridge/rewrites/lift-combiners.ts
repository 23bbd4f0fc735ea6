import { decodeMessage } from "../../proto/codec.js";
import type { PTransform, Trigger } from "../../proto/messages.js";
import { TRANSFORM_URNS } from "../../proto/urns.js";
import { triggerParts } from "../../sdk/windowing/trigger.js";
import type { RunnerProfile } from "../profiles.js";
import { GROUP_BY_KEY, type PipelineEditor, type Step } from "./pipeline-editor.js";

/** Splits each combine so that workers reduce values before the shuffle, where the runner would not. */
export function liftCombiners(editor: PipelineEditor, profile: RunnerProfile): void {
  if (profile.liftsCombiners) return;
  for (const step of editor.steps(TRANSFORM_URNS.combinePerKey)) {
    if (!editor.isOurs(step) || countsElements(editor.strategyOf(editor.mainInput(step)).trigger)) continue;
    lift(editor, step);
    editor.note(step, `Combines before the shuffle, which ${profile.label} does not arrange by itself.`);
  }
}

/** Such a trigger would count accumulators in place of elements. */
function countsElements(trigger: Trigger = {}): boolean {
  return triggerParts(trigger).some((part) => part.elementCount ?? part.always);
}

function lift(editor: PipelineEditor, step: Step): void {
  const payload = step.transform.spec?.payload ?? new Uint8Array();
  const { accumulatorCoderId = "" } = decodeMessage("CombinePayload", payload);
  const input = editor.mainInput(step);
  const accumulators = { coderId: editor.addPairCoder(input, accumulatorCoderId) };
  const { windowingStrategyId } = editor.collection(editor.onlyOutput(step));
  const groups = { coderId: editor.addGroupCoder(input, accumulatorCoderId), windowingStrategyId };
  const part = (urn: string): PTransform => ({ spec: { urn, payload }, environmentId: editor.environmentId });
  editor.expandInto(step, [
    { name: "Precombine", transform: part(TRANSFORM_URNS.combinePerKeyPrecombine), output: accumulators },
    { name: "Group", transform: GROUP_BY_KEY, output: groups },
    {
      name: "Merge",
      transform: part(TRANSFORM_URNS.combinePerKeyMergeAccumulators),
      output: { ...accumulators, windowingStrategyId },
    },
    { name: "Extract", transform: part(TRANSFORM_URNS.combinePerKeyExtractOutputs) },
  ]);
}
