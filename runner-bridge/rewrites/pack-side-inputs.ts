import { CODER_URNS, SIDE_INPUT_URNS } from "../../proto/urns.js";
import { PACK_SIDE_INPUT_URN, PACKED_VIEW_URN } from "../../sdk/state/packed-side-input.js";
import type { RunnerProfile } from "../profiles.js";
import type { ParDoStep, PipelineEditor } from "./pipeline-editor.js";

/** Gives side inputs the one form that the runner can checkpoint, which sdk/state/packed-side-input.ts describes. */
export function packSideInputs(editor: PipelineEditor, profile: RunnerProfile): void {
  if (!profile.failsToCheckpointSideInputs) return;
  for (const step of editor.parDos()) {
    const declared = Object.entries(step.payload.sideInputs ?? {});
    if (!editor.isOurs(step) || declared.length === 0) continue;
    const packed = { accessPattern: { urn: SIDE_INPUT_URNS.iterable }, viewFn: { urn: PACKED_VIEW_URN } };
    const sideInputs = Object.fromEntries(declared.map(([tag, side]) => [tag, { ...side, ...packed }]));
    for (const [tag] of declared) addPacking(editor, step, tag);
    editor.setPayload(step, { ...step.payload, sideInputs });
    editor.note(step, `Packs its side inputs into the one form that ${profile.label} can checkpoint.`);
  }
}

function addPacking(editor: PipelineEditor, step: ParDoStep, tag: string): void {
  const input = step.transform.inputs?.[tag] ?? "";
  const { windowCoderId = "" } = editor.strategyOf(input);
  // Never null: a collection whose coder is a windowed one would be taken to hold what is inside.
  const windowedListOf = (itemCoderId: string): string =>
    editor.addCoder(CODER_URNS.nullable, [
      editor.addCoder(CODER_URNS.windowedValue, [editor.addCoder(CODER_URNS.iterable, [itemCoderId]), windowCoderId]),
    ]);
  const element = editor.addCoder(CODER_URNS.lengthPrefix, [editor.collection(input).coderId ?? ""]);
  const coderId = windowedListOf(windowedListOf(element));
  const transform = editor.builtIn({ urn: PACK_SIDE_INPUT_URN });
  editor.insertBefore(step, [{ name: `${tag}:Pack`, transform, output: { coderId } }], tag);
}
