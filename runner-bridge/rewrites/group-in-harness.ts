import { encodeMessage } from "../../proto/codec.js";
import type { PTransform, WindowingStrategy } from "../../proto/messages.js";
import { CODER_URNS, TRANSFORM_URNS, WINDOW_URNS } from "../../proto/urns.js";
import { bytesCoder } from "../../sdk/coders/standard.js";
import { invalidStep } from "../../sdk/errors.js";
import { STEP_URNS } from "../../sdk/steps/definition.js";
import { firingStep, firingTimers } from "../../sdk/windowing/keyed-panes/firing-step.js";
import { groupedValues } from "../../sdk/windowing/keyed-panes/grouped-values.js";
import { admitting, HARNESS_GROUPING_URNS } from "../../sdk/windowing/keyed-panes/placed-values.js";
import { firesOnce } from "../../sdk/windowing/strategy.js";
import type { RunnerProfile } from "../profiles.js";
import { globalWindowing } from "./global-windowing.js";
import { bagOfEntries } from "./hidden-state.js";
import { GROUP_BY_KEY, type Link, type PipelineEditor, type Step } from "./pipeline-editor.js";
import { unsupported, waitingTestStream } from "./refusals.js";

/**
 * Moves merging and firing from the runner into the harness: for the user's own merging windows, which no runner can
 * merge, and for the groupings that a runner is known to get wrong.
 */
export function groupInHarness(editor: PipelineEditor, profile: RunnerProfile): void {
  for (const step of editor.steps(TRANSFORM_URNS.groupByKey)) {
    const input = editor.mainInput(step);
    const strategy = editor.strategyOf(input);
    const isBounded = editor.isBounded(input);
    const merges = strategy.mergeStatus === "NEEDS_MERGE";
    const mergesOwnWindows = merges && strategy.windowFn?.urn === STEP_URNS.windowFn;
    const isTriggered = !isBounded && dependsOnTrigger(strategy);
    if (!mergesOwnWindows && !(profile.misfires && (merges || isTriggered))) continue;
    if (!editor.isWrittenByUs(input)) {
      if (!mergesOwnWindows) continue;
      throw invalidStep(
        step.transform.uniqueName ?? step.id,
        "groups in another SDK, which cannot merge the windows of your own window function. Group before that step.",
      );
    }
    // Under a test stream, Prism holds a stateful step's input back until the watermark moves, so the delay never starts.
    if (profile.misfires && !isBounded && firingTimers(strategy).clock && waitingTestStream(editor)) {
      const waits = (it: RunnerProfile): boolean => it.testStream && it.testStreamLacks !== "waits" && !it.misfires;
      throw unsupported(step, "a processing-time trigger under a testStream that waits", profile, waits);
    }
    keepWhole(editor, step);
    editor.expandInto(step, isBounded ? merging(editor, input) : firing(editor, input));
    editor.note(
      step,
      mergesOwnWindows
        ? "Merges its windows in the worker, since no runner can call your window function."
        : `Merges and fires its windows in the worker, since the panes of ${profile.label} differ from the model's.`,
    );
  }
}

/** The global window has no late panes, so there it matters only whether the trigger can close it before its end. */
function dependsOnTrigger(strategy: WindowingStrategy): boolean {
  if (strategy.windowFn?.urn !== WINDOW_URNS.global) return !firesOnce({ strategy });
  const { trigger = {} } = strategy;
  return !(trigger.default ?? trigger.repeat ?? trigger.always ?? trigger.never ?? trigger.afterEndOfWindow);
}

/** Lifting the combine around a grouping would put the runner's own grouping back. */
function keepWhole(editor: PipelineEditor, grouping: Step): void {
  for (const { transform } of editor.steps(TRANSFORM_URNS.combinePerKey)) {
    if (!transform.subtransforms?.includes(grouping.id)) continue;
    transform.spec = undefined;
    transform.environmentId = undefined;
  }
}

/** On bounded input: all of a key's values are gathered, and then sorted into merged windows. */
function merging(editor: PipelineEditor, input: string): Link[] {
  const placed = placedCoder(editor, editor.pairCoders(input).value);
  const windowingStrategyId = globalWindowing(editor);
  const payload = encodeMessage("WindowingStrategy", editor.strategyOf(input));
  return [
    {
      name: "Place",
      transform: editor.builtIn({ urn: HARNESS_GROUPING_URNS.place }),
      output: { coderId: editor.addPairCoder(input, placed), windowingStrategyId },
    },
    {
      name: "Gather",
      transform: GROUP_BY_KEY,
      output: { coderId: editor.addGroupCoder(input, placed), windowingStrategyId },
    },
    { name: "Merge", transform: editor.builtIn({ urn: HARNESS_GROUPING_URNS.merge, payload }) },
  ];
}

/** On a stream: the runner drops what is too late, and a stateful step does the rest. */
function firing(editor: PipelineEditor, input: string): Link[] {
  const unmerged = { windowingStrategyId: editor.addStrategy(admitting(editor.strategyOf(input))) };
  const values = editor.addCoder(CODER_URNS.iterable, [editor.pairCoders(input).value]);
  const placed = editor.addPairCoder(input, placedCoder(editor, values));
  return [
    { name: "Relabel", transform: editor.builtIn({ urn: HARNESS_GROUPING_URNS.relabel }), output: unmerged },
    { name: "Admit", transform: GROUP_BY_KEY, output: { ...unmerged, coderId: editor.addPairCoder(input, values) } },
    {
      name: "Place",
      transform: editor.builtIn({ urn: HARNESS_GROUPING_URNS.place }),
      output: { coderId: placed, windowingStrategyId: globalWindowing(editor) },
    },
    { name: "Fire", transform: firingParDo(editor, input) },
  ];
}

function firingParDo(editor: PipelineEditor, input: string): PTransform {
  const strategy = editor.strategyOf(input);
  // Only the names matter here: runners see every kind of state as a bag of opaque entries.
  const { state, timers } = firingStep({}, strategy, groupedValues(bytesCoder));
  const timerParts = [editor.pairCoders(input).key, editor.addCoder(CODER_URNS.globalWindow)];
  const timerFamilyCoderId = editor.addCoder(CODER_URNS.timer, timerParts);
  return editor.builtIn(
    { urn: HARNESS_GROUPING_URNS.fire, payload: encodeMessage("WindowingStrategy", strategy) },
    {
      stateSpecs: Object.fromEntries(Object.keys(state).map((id) => [id, bagOfEntries(editor)])),
      timerFamilySpecs: Object.fromEntries(
        Object.entries(timers).map(([id, { domain }]) => [
          id,
          { timeDomain: domain === "eventTime" ? "EVENT_TIME" : "PROCESSING_TIME", timerFamilyCoderId },
        ]),
      ),
    },
  );
}

function placedCoder(editor: PipelineEditor, valueCoderId: string): string {
  const place = editor.addCoder(CODER_URNS.iterable, [editor.addCoder(CODER_URNS.double)]);
  return editor.addCoder(CODER_URNS.kv, [place, valueCoderId]);
}
