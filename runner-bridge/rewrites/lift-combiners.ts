import { decodeMessage } from "../../proto/codec.js";
import type { Trigger } from "../../proto/messages.js";
import { CODER_URNS, TRANSFORM_URNS } from "../../proto/urns.js";
import { triggerParts } from "../../sdk/windowing/trigger.js";
import type { RunnerProfile } from "../profiles.js";
import type { PipelineEditor, Step } from "./pipeline-editor.js";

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
  const { id, transform } = step;
  const payload = transform.spec?.payload ?? new Uint8Array();
  const { accumulatorCoderId = "" } = decodeMessage("CombinePayload", payload);
  const input = editor.mainInput(step);
  const [output = ""] = Object.values(transform.outputs ?? {});
  const [keyCoderId = ""] = editor.coder(editor.collection(input).coderId).componentCoderIds ?? [];
  const pairsOf = (valueCoderId: string) => ({ coderId: editor.addCoder(CODER_URNS.kv, [keyCoderId, valueCoderId]) });

  const partial = editor.addCollection(`${id}/Precombine.main`, input, pairsOf(accumulatorCoderId));
  const groups = pairsOf(editor.addCoder(CODER_URNS.iterable, [accumulatorCoderId]));
  const grouped = editor.addCollection(`${id}/Group.main`, output, groups);
  const merged = editor.addCollection(`${id}/Merge.main`, output, pairsOf(accumulatorCoderId));
  const part = (name: string, urn: string, from: string, to: string): Step => ({
    id: `${id}/${name}`,
    transform: {
      uniqueName: `${transform.uniqueName}/${name}`,
      inputs: { main: from },
      outputs: { main: to },
      ...(urn === TRANSFORM_URNS.groupByKey
        ? { spec: { urn } }
        : { spec: { urn, payload }, environmentId: editor.environmentId }),
    },
  });
  editor.expandInto(step, [
    part("Precombine", TRANSFORM_URNS.combinePerKeyPrecombine, input, partial),
    part("Group", TRANSFORM_URNS.groupByKey, partial, grouped),
    part("Merge", TRANSFORM_URNS.combinePerKeyMergeAccumulators, grouped, merged),
    part("Extract", TRANSFORM_URNS.combinePerKeyExtractOutputs, merged, output),
  ]);
}
