import { encodeMessage } from "../../proto/codec.js";
import type { ParDoPayload, WindowingStrategy } from "../../proto/messages.js";
import { CODER_URNS, TRANSFORM_URNS } from "../../proto/urns.js";
import { GROUPED_STATE_URNS, LARGE_KEYS_ANNOTATION } from "../../sdk/state/hidden-state.js";
import { MAIN_TAG } from "../../sdk/steps/definition.js";
import { withOpaqueWindows } from "../../sdk/windowing/keyed-panes/placed-values.js";
import { withFinalPane } from "./final-panes.js";
import type { ParDoStep, PipelineEditor } from "./pipeline-editor.js";

/**
 * Turns a stateful step on bounded input into a grouping and a step that needs no state from the runner. Flink and
 * Spark would otherwise run a bundle for each key, and every runner would answer requests for each.
 */
export function groupStatefulSteps(editor: PipelineEditor): void {
  for (const step of editor.parDos()) {
    if (!editor.isOurs(step) || !isStateful(step.payload)) continue;
    if (!editor.isBounded(editor.mainInput(step)) || step.transform.annotations?.[LARGE_KEYS_ANNOTATION]) continue;
    runOverGroups(editor, step);
    editor.note(step, "Groups its bounded input by key, so that its state and timers can stay in the worker's memory.");
  }
}

/** Whether the step runs by key and window. */
export function isStateful({ stateSpecs, timerFamilySpecs, requiresTimeSortedInput }: ParDoPayload): boolean {
  return Object.keys({ ...stateSpecs, ...timerFamilySpecs }).length > 0 || requiresTimeSortedInput === true;
}

function runOverGroups(editor: PipelineEditor, step: ParDoStep): void {
  const input = editor.mainInput(step);
  const [keyCoderId = "", valueCoderId = ""] = editor.coder(editor.collection(input).coderId).componentCoderIds ?? [];
  const withHeader = editor.addCoder(CODER_URNS.windowedValue, [
    valueCoderId,
    editor.addCoder(CODER_URNS.globalWindow),
  ]);
  // The prefix keeps runners from parsing what they only have to move.
  const reifiedValue = editor.addCoder(CODER_URNS.lengthPrefix, [withHeader]);
  const windowingStrategyId = editor.addStrategy(inOnePane(editor.strategyOf(input)));
  const pairsOf = (part: string, coderId: string): string =>
    editor.addCollection(`${step.id}:${part}.${MAIN_TAG}`, input, {
      coderId: editor.addCoder(CODER_URNS.kv, [keyCoderId, coderId]),
      windowingStrategyId,
    });
  const reified = pairsOf("Reify", reifiedValue);
  const grouped = pairsOf("Group", editor.addCoder(CODER_URNS.iterable, [reifiedValue]));

  const reify = encodeMessage("ParDoPayload", { doFn: { urn: GROUPED_STATE_URNS.reify } });
  editor.insertBefore(step.id, [
    {
      id: `${step.id}:Reify`,
      transform: {
        spec: { urn: TRANSFORM_URNS.parDo, payload: reify },
        inputs: { [MAIN_TAG]: input },
        outputs: { [MAIN_TAG]: reified },
        environmentId: editor.environmentId,
      },
    },
    {
      id: `${step.id}:Group`,
      transform: {
        spec: { urn: TRANSFORM_URNS.groupByKey },
        inputs: { [MAIN_TAG]: reified },
        outputs: { [MAIN_TAG]: grouped },
      },
    },
  ]);
  const { doFn, sideInputs, requestsFinalization, requiresStableInput } = step.payload;
  const overGroups = { urn: GROUPED_STATE_URNS.process, payload: doFn?.payload };
  editor.setPayload(step, { doFn: overGroups, sideInputs, requestsFinalization, requiresStableInput });
  step.transform.inputs = { ...step.transform.inputs, [MAIN_TAG]: grouped };
}

/** The same windows, each giving all its elements at once, whatever trigger the user has set for later groupings. */
function inOnePane(strategy: WindowingStrategy): WindowingStrategy {
  return {
    // Sessions that are merged already must not merge again.
    ...withFinalPane(strategy.mergeStatus === "NON_MERGING" ? strategy : withOpaqueWindows(strategy)),
    // The step's outputs are as early as its elements, so the watermark has to wait there.
    outputTime: "EARLIEST_IN_PANE",
  };
}
