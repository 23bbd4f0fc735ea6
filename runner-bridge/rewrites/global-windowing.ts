import { CODER_URNS } from "../../proto/urns.js";
import { defaultWindowing } from "../../sdk/windowing/strategy.js";
import type { PipelineEditor } from "./pipeline-editor.js";

/** Adds the windowing of elements that a rewrite moves to the global window, and returns its id. */
export function globalWindowing(editor: PipelineEditor): string {
  return editor.addStrategy({
    ...defaultWindowing().strategy,
    // What comes of a group is earlier than the window's end, so the watermark has to wait for it.
    outputTime: "EARLIEST_IN_PANE",
    windowCoderId: editor.addCoder(CODER_URNS.globalWindow),
    environmentId: editor.environmentId,
  });
}
