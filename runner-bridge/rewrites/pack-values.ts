import { decodeMessage, encodeMessage } from "../../proto/codec.js";
import type { Coder } from "../../proto/messages.js";
import { CODER_URNS, TRANSFORM_URNS } from "../../proto/urns.js";
import { STEP_URNS } from "../../sdk/steps/definition.js";
import { PACKED_CODER_ID, PACKED_INPUT_ANNOTATION, PACKING_URNS } from "../../sdk/steps/packed-values.js";
import { HARNESS_GROUPING_URNS } from "../../sdk/windowing/keyed-panes/placed-values.js";
import type { RunnerProfile } from "../profiles.js";
import { isStateful } from "./group-stateful-steps.js";
import type { PipelineEditor, Step } from "./pipeline-editor.js";
import { reifiedCoder } from "./reified-values.js";

/**
 * Has workers join each key's values into blocks before a bounded grouping, and part them again after it. A runner
 * spends far more on sorting a record than a worker does on making it, and this leaves it few records to sort.
 */
export function packGroups(editor: PipelineEditor, profile: RunnerProfile): void {
  // A block hides its values' coder, so an upgrade could not be checked against it.
  if (profile.upgradesJobs) return;
  const combines = editor.steps(TRANSFORM_URNS.combinePerKey);
  for (const step of editor.steps(TRANSFORM_URNS.groupByKey)) {
    const input = editor.mainInput(step);
    const isInCombine = combines.some(({ transform }) => transform.subtransforms?.includes(step.id));
    if (isInCombine || !gainsByPacking(editor, step)) continue;
    const payload = packingPayload(editor, editor.pairCoders(input).value);
    const block = editor.addCoder(CODER_URNS.bytes);
    const blocks = { coderId: editor.addPairCoder(input, block) };
    const groups = { coderId: editor.addGroupCoder(input, block) };
    const pack = editor.builtIn({ urn: PACKING_URNS.pack, payload });
    const unpack = editor.builtIn({ urn: PACKING_URNS.unpack, payload });
    const [tag] = Object.keys(step.transform.inputs ?? {});
    editor.insertBefore(step, [{ name: "Pack", transform: pack, output: blocks }], tag);
    editor.insertAfter(step, { name: "Blocks", output: groups }, [{ name: "Unpack", transform: unpack }]);
    editor.noteSpeedUp(step, "Joins each key's values into blocks, so that the runner has fewer records to sort.");
  }
}

/**
 * Has workers join the values that one bundle makes for a key, on their way to a stateful step. They then share a bundle
 * there too, and so one write of the key's state.
 */
export function packStatefulInput(editor: PipelineEditor, profile: RunnerProfile): void {
  if (!profile.hasSmallBundles) return;
  for (const step of editor.parDos()) {
    if (!editor.isOurs(step) || !isStateful(step.payload)) continue;
    const input = editor.mainInput(step);
    const writer = editor.writerOf(input);
    // Checkpoints hold what waits for a side input. And in overlapping windows a key's values would lose their order.
    if (Object.keys(step.payload.sideInputs ?? {}).length > 0 || !editor.strategyOf(input).assignsToOneWindow) continue;
    if (!writer || !editor.isOurs(writer) || step.payload.doFn?.urn !== STEP_URNS.doFn) continue;

    const reified = reifiedCoder(editor, input);
    const payload = packingPayload(editor, reified);
    const reify = editor.builtIn({ urn: HARNESS_GROUPING_URNS.reify });
    editor.insertAfter(writer, { name: "Pairs" }, [
      { name: "Reify", transform: reify, output: { coderId: editor.addPairCoder(input, reified) } },
      { name: "Pack", transform: editor.builtIn({ urn: PACKING_URNS.packShort, payload }) },
    ]);
    // The collection keeps its name, by which the runner finds the step's state after an upgrade.
    editor.collection(input).coderId = editor.addPairCoder(input, editor.addCoder(CODER_URNS.bytes));
    editor.annotate(step, PACKED_INPUT_ANNOTATION, payload);
    editor.noteSpeedUp(step, "Gets a key's values in short blocks, so that they share a write of its state.");
  }
}

function gainsByPacking(editor: PipelineEditor, grouping: Step): boolean {
  const input = editor.mainInput(grouping);
  const { mergeStatus, trigger } = editor.strategyOf(input);
  // Before sessions are merged each value has a window of its own, and a reshuffle's keys are there to be many.
  if (!editor.isBounded(input) || mergeStatus !== "NON_MERGING" || trigger?.always) return false;
  const readers = editor.readersOf(editor.onlyOutput(grouping));
  return editor.isWrittenByUs(input) && readers.length > 0 && readers.every((reader) => fuses(editor, reader));
}

/** Otherwise the unpacked groups would go back to the runner, and cross to a worker a second time. */
function fuses(editor: PipelineEditor, reader: Step): boolean {
  const { spec, inputs = {} } = reader.transform;
  if (!editor.isOurs(reader) || Object.keys(inputs).length > 1) return false;
  if (spec?.urn !== TRANSFORM_URNS.parDo) return true;
  const payload = decodeMessage("ParDoPayload", spec.payload);
  return !isStateful(payload) && !payload.restrictionCoderId;
}

function packingPayload(editor: PipelineEditor, coderId: string): Uint8Array {
  const entries = (id: string, name = id): [string, Coder][] => {
    const coder = editor.coder(id);
    return [[name, coder], ...(coder.componentCoderIds ?? []).flatMap((part) => entries(part))];
  };
  return encodeMessage("Components", { coders: Object.fromEntries(entries(coderId, PACKED_CODER_ID)) });
}
