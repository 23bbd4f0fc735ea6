import { encodeMessage } from "../../proto/codec.js";
import type { ParDoPayload, WindowingStrategy } from "../../proto/messages.js";
import { CODER_URNS, TRANSFORM_URNS, WINDOW_URNS } from "../../proto/urns.js";
import { bytesCoder } from "../../sdk/coders/standard.js";
import { invalidStep } from "../../sdk/errors.js";
import { MAIN_TAG, STEP_URNS } from "../../sdk/steps/definition.js";
import { firingStep, firingTimers } from "../../sdk/windowing/keyed-panes/firing-step.js";
import { groupedValues } from "../../sdk/windowing/keyed-panes/grouped-values.js";
import { admitting, HARNESS_GROUPING_URNS } from "../../sdk/windowing/keyed-panes/placed-values.js";
import { defaultWindowing, firesOnce } from "../../sdk/windowing/strategy.js";
import type { RunnerProfile } from "../profiles.js";
import { bagOfEntries } from "./hidden-state.js";
import type { PipelineEditor, Step } from "./pipeline-editor.js";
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
    if (!isWrittenByUs(editor, input)) {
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
    const parts = new GroupingParts(editor, step, strategy);
    editor.expandInto(step, isBounded ? parts.merging() : parts.firing());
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

/** Only then can the harness read the collection's keys and values. */
export function isWrittenByUs(editor: PipelineEditor, collection: string): boolean {
  const writer = editor
    .steps()
    .find(
      ({ transform }) =>
        !transform.subtransforms?.length && Object.values(transform.outputs ?? {}).includes(collection),
    );
  if (writer?.transform.spec?.urn !== TRANSFORM_URNS.flatten) return writer !== undefined && editor.isOurs(writer);
  return Object.values(writer.transform.inputs ?? {}).every((input) => isWrittenByUs(editor, input));
}

/** Lifting the combine around a grouping would put the runner's own grouping back. */
function keepWhole(editor: PipelineEditor, grouping: Step): void {
  for (const { transform } of editor.steps(TRANSFORM_URNS.combinePerKey)) {
    if (!transform.subtransforms?.includes(grouping.id)) continue;
    transform.spec = undefined;
    transform.environmentId = undefined;
  }
}

/** Makes the steps that stand in for one grouping. */
class GroupingParts {
  readonly #input: string;
  readonly #output: string;
  readonly #keyCoderId: string;
  readonly #valueCoderId: string;
  readonly #global: WindowingStrategy;
  readonly #payload: Uint8Array;

  constructor(
    private readonly editor: PipelineEditor,
    private readonly grouping: Step,
    private readonly strategy: WindowingStrategy,
  ) {
    this.#input = editor.mainInput(grouping);
    this.#output = Object.values(grouping.transform.outputs ?? {})[0] ?? "";
    const [key = "", value = ""] = editor.coder(editor.collection(this.#input).coderId).componentCoderIds ?? [];
    this.#keyCoderId = key;
    this.#valueCoderId = value;
    this.#payload = encodeMessage("WindowingStrategy", strategy);
    this.#global = {
      ...defaultWindowing().strategy,
      // The merged windows end before the global one, so the watermark has to wait for them.
      outputTime: "EARLIEST_IN_PANE",
      windowCoderId: editor.addCoder(CODER_URNS.globalWindow),
      environmentId: editor.environmentId,
    };
  }

  /** On bounded input: all of a key's values are gathered, and then sorted into merged windows. */
  merging(): Step[] {
    const placedValue = this.#placed(this.#valueCoderId);
    const placed = this.#pairs("Place", placedValue, this.#global);
    const gathered = this.#pairs("Gather", this.#iterable(placedValue), this.#global);
    return [
      this.#parDo("Place", this.#input, placed, { doFn: { urn: HARNESS_GROUPING_URNS.place } }),
      this.#step("Gather", placed, gathered, { spec: { urn: TRANSFORM_URNS.groupByKey } }),
      this.#parDo("Merge", gathered, this.#output, {
        doFn: { urn: HARNESS_GROUPING_URNS.merge, payload: this.#payload },
      }),
    ];
  }

  /** On a stream: the runner drops what is too late, and a stateful step does the rest. */
  firing(): Step[] {
    const unmerged = admitting(this.strategy);
    const values = this.#iterable(this.#valueCoderId);
    const relabelled = this.#pairs("Relabel", this.#valueCoderId, unmerged);
    const admitted = this.#pairs("Admit", values, unmerged);
    const placed = this.#pairs("Place", this.#placed(values), this.#global);
    return [
      this.#parDo("Relabel", this.#input, relabelled, { doFn: { urn: HARNESS_GROUPING_URNS.relabel } }),
      this.#step("Admit", relabelled, admitted, { spec: { urn: TRANSFORM_URNS.groupByKey } }),
      this.#parDo("Place", admitted, placed, { doFn: { urn: HARNESS_GROUPING_URNS.place } }),
      this.#parDo("Fire", placed, this.#output, this.#firingPayload()),
    ];
  }

  #firingPayload(): ParDoPayload {
    const { editor } = this;
    // Only the names matter here: runners see every kind of state as a bag of opaque entries.
    const { state, timers } = firingStep({}, this.strategy, groupedValues(bytesCoder));
    const timerFamilyCoderId = editor.addCoder(CODER_URNS.timer, [this.#keyCoderId, this.#global.windowCoderId ?? ""]);
    return {
      doFn: { urn: HARNESS_GROUPING_URNS.fire, payload: this.#payload },
      stateSpecs: Object.fromEntries(Object.keys(state).map((id) => [id, bagOfEntries(editor)])),
      timerFamilySpecs: Object.fromEntries(
        Object.entries(timers).map(([id, { domain }]) => [
          id,
          { timeDomain: domain === "eventTime" ? "EVENT_TIME" : "PROCESSING_TIME", timerFamilyCoderId },
        ]),
      ),
    };
  }

  #iterable(itemCoderId: string): string {
    return this.editor.addCoder(CODER_URNS.iterable, [itemCoderId]);
  }

  #placed(valueCoderId: string): string {
    return this.editor.addCoder(CODER_URNS.kv, [this.#iterable(this.editor.addCoder(CODER_URNS.double)), valueCoderId]);
  }

  #pairs(part: string, valueCoderId: string, strategy: WindowingStrategy): string {
    const { editor } = this;
    return editor.addCollection(`${this.grouping.id}/${part}.${MAIN_TAG}`, this.#input, {
      coderId: editor.addCoder(CODER_URNS.kv, [this.#keyCoderId, valueCoderId]),
      windowingStrategyId: editor.addStrategy(strategy),
    });
  }

  #parDo(part: string, input: string, output: string, payload: ParDoPayload): Step {
    const spec = { urn: TRANSFORM_URNS.parDo, payload: encodeMessage("ParDoPayload", payload) };
    return this.#step(part, input, output, { spec, environmentId: this.editor.environmentId });
  }

  #step(part: string, input: string, output: string, transform: Step["transform"]): Step {
    const { id, transform: whole } = this.grouping;
    const wiring = { inputs: { [MAIN_TAG]: input }, outputs: { [MAIN_TAG]: output } };
    return { id: `${id}/${part}`, transform: { ...transform, ...wiring, uniqueName: `${whole.uniqueName}/${part}` } };
  }
}
