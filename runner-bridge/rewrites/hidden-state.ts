import type { ParDoPayload, StateSpec, TimerFamilySpec } from "../../proto/messages.js";
import { CODER_URNS, STATE_URNS } from "../../proto/urns.js";
import { EXPIRY_TIMER, PENDING_TIMERS_STATE, RELEASE_TIMER, UNSORTED_STATE } from "../../sdk/state/hidden-state.js";
import { isStateful } from "./group-stateful-steps.js";
import type { ParDoStep, PipelineEditor } from "./pipeline-editor.js";

/**
 * Gives stateful steps the state and timers with which the harness itself serves window expiry, time-sorted input, and
 * timers that are pending when a window closes. Few runners have these and no two agree, so it is done on all of them.
 */
export function addHiddenState(editor: PipelineEditor): void {
  for (const step of editor.parDos()) {
    if (editor.isOurs(step) && isStateful(step.payload)) editor.setPayload(step, withHiddenState(editor, step));
  }
}

function withHiddenState(editor: PipelineEditor, step: ParDoStep): ParDoPayload {
  const { onWindowExpirationTimerFamilySpec: expires, requiresTimeSortedInput: sorts, ...payload } = step.payload;
  const stateSpecs = { ...payload.stateSpecs };
  const timerFamilySpecs = { ...payload.timerFamilySpecs };
  const declared = Object.entries(timerFamilySpecs).flatMap(([id, spec]) => (id === EXPIRY_TIMER ? [] : [spec]));
  const usesClock = declared.some(({ timeDomain }) => timeDomain === "PROCESSING_TIME");

  if (usesClock || (expires && declared.length > 0)) stateSpecs[PENDING_TIMERS_STATE] = bagOfEntries(editor);
  if (usesClock) {
    timerFamilySpecs[EXPIRY_TIMER] ??= eventTimer(editor, step);
    editor.note(step, "Keeps its processing-time timers in state too, to fire those pending when a window closes.");
  }
  if (expires) editor.note(step, "Calls onWindowExpiry from an event-time timer.");
  if (sorts) {
    stateSpecs[UNSORTED_STATE] = bagOfEntries(editor);
    timerFamilySpecs[RELEASE_TIMER] = eventTimer(editor, step);
    editor.note(step, "Sorts its input by holding elements in state until the watermark passes them.");
  }
  return { ...payload, stateSpecs, timerFamilySpecs };
}

/** The one form in which runners see state. */
export function bagOfEntries(editor: PipelineEditor): StateSpec {
  return { bagSpec: { elementCoderId: editor.addCoder(CODER_URNS.bytes) }, protocol: { urn: STATE_URNS.bag } };
}

function eventTimer(editor: PipelineEditor, step: ParDoStep): TimerFamilySpec {
  const input = editor.mainInput(step);
  const { windowCoderId = "" } = editor.strategyOf(input);
  return {
    timeDomain: "EVENT_TIME",
    timerFamilyCoderId: editor.addCoder(CODER_URNS.timer, [editor.pairCoders(input).key, windowCoderId]),
  };
}
