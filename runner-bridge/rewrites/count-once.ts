import { COUNTED_INPUT_ANNOTATION } from "../../sdk/steps/counted-input.js";
import type { PipelineEditor } from "./pipeline-editor.js";

/**
 * Has each collection's elements counted in one place: by the worker that makes them, or for one that the runner makes,
 * by its first reader. A runner adds up what all stages report, and a collection between stages is in several.
 */
export function countElementsOnce(editor: PipelineEditor): void {
  const leaves = editor.leaves();
  const madeByWorkers = leaves.filter(({ transform }) => transform.environmentId);
  const counted = new Set(madeByWorkers.flatMap(({ transform }) => Object.values(transform.outputs ?? {})));
  const parDos = new Map(editor.parDos().map((step) => [step.id, step]));
  for (const step of leaves.filter((each) => editor.isOurs(each))) {
    const input = editor.mainInput(parDos.get(step.id) ?? step);
    if (counted.has(input)) editor.annotate(step, COUNTED_INPUT_ANNOTATION);
    counted.add(input);
  }
}
