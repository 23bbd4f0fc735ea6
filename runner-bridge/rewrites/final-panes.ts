import type { WindowingStrategy } from "../../proto/messages.js";
import { TRANSFORM_URNS } from "../../proto/urns.js";
import type { PipelineEditor } from "./pipeline-editor.js";

/**
 * Has each window of a bounded collection give one pane, with all its elements. Batch runners do so whatever the trigger,
 * while a streaming one would fire as the elements happen to arrive, and drop the rest once the trigger has finished.
 */
export function giveFinalPanes(editor: PipelineEditor): void {
  for (const step of editor.steps(TRANSFORM_URNS.groupByKey)) {
    if (!fireOnce(editor, editor.mainInput(step))) continue;
    editor.note(step, "Gives one final pane for each window whatever the trigger, since its input is bounded.");
  }
  // A streaming runner groups a side input by its trigger too.
  for (const { transform, payload } of editor.parDos()) {
    for (const tag of Object.keys(payload.sideInputs ?? {})) fireOnce(editor, transform.inputs?.[tag] ?? "");
  }
}

/** Whether the collection `id` had to be changed. */
function fireOnce(editor: PipelineEditor, id: string): boolean {
  const strategy = editor.strategyOf(id);
  const { trigger = {}, allowedLateness, accumulationMode } = strategy;
  const isFinal = trigger.default && !allowedLateness && accumulationMode !== "ACCUMULATING";
  // What fires always is a reshuffle, which loses nothing and need not wait.
  if (!editor.isBounded(id) || isFinal || trigger.always) return false;
  editor.collection(id).windowingStrategyId = editor.addStrategy(withFinalPane(strategy));
  return true;
}

/** `strategy` with the trigger that fires once, when no more elements can come. */
export function withFinalPane(strategy: WindowingStrategy): WindowingStrategy {
  const trigger = strategy.allowedLateness ? { never: {} } : { default: {} };
  return { ...strategy, trigger, accumulationMode: "DISCARDING" };
}
