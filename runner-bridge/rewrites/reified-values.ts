import type { WindowingStrategy } from "../../proto/messages.js";
import { CODER_URNS } from "../../proto/urns.js";
import { HARNESS_GROUPING_URNS } from "../../sdk/windowing/keyed-panes/placed-values.js";
import { GROUP_BY_KEY, type Link, type PipelineEditor } from "./pipeline-editor.js";

/** The coder of the values of `input`, each with its own time and pane. */
export function reifiedCoder(editor: PipelineEditor, input: string): string {
  const window = editor.addCoder(CODER_URNS.globalWindow);
  const withHeader = editor.addCoder(CODER_URNS.windowedValue, [editor.pairCoders(input).value, window]);
  // The prefix keeps runners from parsing what they only have to move.
  return editor.addCoder(CODER_URNS.lengthPrefix, [withHeader]);
}

/** The steps that group the pairs of `input` under `strategy`, while each value keeps its own time and pane. */
export function reifiedGrouping(editor: PipelineEditor, input: string, strategy: WindowingStrategy): Link[] {
  const reified = reifiedCoder(editor, input);
  // What follows gives outputs as early as the elements, so the watermark has to wait there.
  const windowingStrategyId = editor.addStrategy({ ...strategy, outputTime: "EARLIEST_IN_PANE" });
  return [
    {
      name: "Reify",
      transform: editor.builtIn({ urn: HARNESS_GROUPING_URNS.reify }),
      output: { coderId: editor.addPairCoder(input, reified), windowingStrategyId },
    },
    {
      name: "Group",
      transform: GROUP_BY_KEY,
      output: { coderId: editor.addGroupCoder(input, reified), windowingStrategyId },
    },
  ];
}
