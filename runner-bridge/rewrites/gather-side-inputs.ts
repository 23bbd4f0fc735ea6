import { CODER_URNS, SIDE_INPUT_URNS, TRANSFORM_URNS, WINDOW_URNS } from "../../proto/urns.js";
import { BY_WINDOW_VIEW_URN, GATHERING_URNS } from "../../sdk/steps/gathered-side-input.js";
import type { RunnerProfile } from "../profiles.js";
import { globalWindowing } from "./global-windowing.js";
import { GROUP_BY_KEY, type ParDoStep, type PipelineEditor } from "./pipeline-editor.js";

/**
 * Moves each bounded side input that has windows to the global one, keyed by its window, for a runner that would hide
 * some of them. It goes through a grouping, which keeps its watermark back until it is whole.
 */
export function gatherSideInputs(editor: PipelineEditor, profile: RunnerProfile): void {
  if (!profile.hidesLaterSideWindows) return;
  const byWindow = { accessPattern: { urn: SIDE_INPUT_URNS.multimap }, viewFn: { urn: BY_WINDOW_VIEW_URN } };
  for (const step of editor.parDos().filter((each) => editor.isOurs(each))) {
    const sideInputs = { ...step.payload.sideInputs };
    for (const [tag, declared] of Object.entries(sideInputs)) {
      const input = step.transform.inputs?.[tag] ?? "";
      if (!editor.isBounded(input) || editor.strategyOf(input).windowFn?.urn === WINDOW_URNS.global) continue;
      gather(editor, step, tag, input);
      sideInputs[tag] = { ...declared, ...byWindow };
      editor.setPayload(step, { ...step.payload, sideInputs });
      editor.note(step, `Reads a side input's windows from the global one, as ${profile.label} hides the later ones.`);
    }
  }
}

function gather(editor: PipelineEditor, step: ParDoStep, tag: string, input: string): void {
  const { coderId: element = "" } = editor.collection(input);
  const text = editor.addCoder(CODER_URNS.stringUtf8);
  const item = editor.addCoder(CODER_URNS.kv, [text, element]);
  const list = editor.addCoder(CODER_URNS.iterable, [item]);
  const windowingStrategyId = globalWindowing(editor);
  const lists = { coderId: editor.addCoder(CODER_URNS.kv, [text, list]), windowingStrategyId };
  const group = editor.addCoder(CODER_URNS.kv, [text, editor.addCoder(CODER_URNS.iterable, [list])]);

  const hold = editor.insertSource(step, input, [
    {
      name: `${tag}:Impulse`,
      transform: { spec: { urn: TRANSFORM_URNS.impulse } },
      output: { coderId: editor.addCoder(CODER_URNS.bytes), windowingStrategyId },
    },
    { name: `${tag}:Hold`, transform: editor.builtIn({ urn: GATHERING_URNS.hold }), output: lists },
  ]);
  const links = [
    { name: `${tag}:Wrap`, transform: editor.builtIn({ urn: GATHERING_URNS.wrap }), output: lists },
    { name: `${tag}:Join`, transform: { spec: { urn: TRANSFORM_URNS.flatten }, inputs: { hold } }, output: lists },
    { name: `${tag}:Gather`, transform: GROUP_BY_KEY, output: { coderId: group, windowingStrategyId } },
    {
      name: `${tag}:Unwrap`,
      transform: editor.builtIn({ urn: GATHERING_URNS.unwrap }),
      output: { coderId: item, windowingStrategyId },
    },
  ];
  editor.insertBefore(step, links, tag);
}
