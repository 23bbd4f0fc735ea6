import { encodeMessage } from "../../proto/codec.js";
import { CODER_URNS, TRANSFORM_URNS, WINDOW_URNS } from "../../proto/urns.js";
import { MAIN_TAG } from "../../sdk/steps/definition.js";
import { admitting, HARNESS_GROUPING_URNS } from "../../sdk/windowing/keyed-panes/placed-values.js";
import type { RunnerProfile } from "../profiles.js";
import type { ParDoStep, PipelineEditor, Step } from "./pipeline-editor.js";

/** Keeps elements of expired windows from a stateful step, where the runner drops them only at a grouping. */
export function dropExpiredElements(editor: PipelineEditor, profile: RunnerProfile): void {
  if (!profile.admitsExpiredElements) return;
  for (const step of editor.parDos()) {
    const { stateSpecs, timerFamilySpecs } = step.payload;
    const input = editor.mainInput(step);
    const isStateful = Object.keys({ ...stateSpecs, ...timerFamilySpecs }).length > 0;
    const expires = !editor.isBounded(input) && editor.strategyOf(input).windowFn?.urn !== WINDOW_URNS.global;
    if (!editor.isOurs(step) || !isStateful || !expires) continue;
    step.transform.inputs = { ...step.transform.inputs, [MAIN_TAG]: addAdmission(editor, step, input) };
    editor.note(step, `Passes its input through a grouping, since only there ${profile.label} drops what is too late.`);
  }
}

/** Adds a grouping that passes each value on at once, and returns the collection that comes out of it. */
function addAdmission(editor: PipelineEditor, step: ParDoStep, input: string): string {
  const [key = "", value = ""] = editor.coder(editor.collection(input).coderId).componentCoderIds ?? [];
  const listOf = (coderId: string): string => editor.addCoder(CODER_URNS.iterable, [coderId]);
  const stampedValue = editor.addCoder(CODER_URNS.kv, [listOf(editor.addCoder(CODER_URNS.double)), value]);
  const windowingStrategyId = editor.addStrategy({
    ...admitting(editor.strategyOf(input)),
    outputTime: "EARLIEST_IN_PANE",
  });
  const pairsOf = (valueCoderId: string) => ({
    coderId: editor.addCoder(CODER_URNS.kv, [key, valueCoderId]),
    windowingStrategyId,
  });
  const ours = (urn: string): Step["transform"] => ({
    spec: { urn: TRANSFORM_URNS.parDo, payload: encodeMessage("ParDoPayload", { doFn: { urn } }) },
    environmentId: editor.environmentId,
  });

  const parts = [
    ["Stamp", ours(HARNESS_GROUPING_URNS.stamp), pairsOf(stampedValue)],
    ["Admit", { spec: { urn: TRANSFORM_URNS.groupByKey } }, pairsOf(listOf(stampedValue))],
    ["Unstamp", ours(HARNESS_GROUPING_URNS.unstamp), {}],
  ] as const;
  return parts.reduce((from, [part, transform, changes]) => {
    const id = `${step.id}:${part}`;
    const to = editor.addCollection(`${id}.${MAIN_TAG}`, input, changes);
    editor.insertBefore(step.id, [
      { id, transform: { ...transform, inputs: { [MAIN_TAG]: from }, outputs: { [MAIN_TAG]: to } } },
    ]);
    return to;
  }, input);
}
