import type { WindowingStrategy } from "../../proto/messages.js";
import { TRANSFORM_URNS } from "../../proto/urns.js";
import type { PipelineEditor } from "./pipeline-editor.js";

/**
 * Has each window of a bounded collection give one pane, with all its elements. Batch runners do so whatever the trigger,
 * while a streaming one would fire as the elements happen to arrive, and drop the rest once the trigger has finished.
 */
export function giveFinalPanes(editor: PipelineEditor): void {
  const changed = new Set<string>();
  for (const [id, collection] of Object.entries(editor.pcollections)) {
    const strategy = editor.strategyOf(id);
    const { trigger = {}, allowedLateness, accumulationMode } = strategy;
    const isFinal = trigger.default && !allowedLateness && accumulationMode !== "ACCUMULATING";
    // What fires always is a reshuffle, which runners may know by that trigger.
    if (!editor.isBounded(id) || isFinal || trigger.always) continue;
    collection.windowingStrategyId = editor.addStrategy(withFinalPane(strategy));
    changed.add(id);
  }
  for (const step of editor.steps(TRANSFORM_URNS.groupByKey)) {
    if (!changed.has(editor.mainInput(step))) continue;
    editor.note(step, "Gives one final pane for each window whatever the trigger, since its input is bounded.");
  }
}

/** `strategy` with the trigger that fires once, when no more elements can come. */
export function withFinalPane(strategy: WindowingStrategy): WindowingStrategy {
  const trigger = strategy.allowedLateness ? { never: {} } : { default: {} };
  return { ...strategy, trigger, accumulationMode: "DISCARDING" };
}
