import type { ParDoPayload, TimerFamilySpec } from "../../proto/messages.js";
import { REQUIREMENT_URNS } from "../../proto/urns.js";
import { defaultKeyCoder } from "../coders/default-coder.js";
import { timerCoder } from "../coders/standard.js";
import { invalidStep } from "../errors.js";
import type { CollectionNode } from "../graph/nodes.js";
import { windowCoderOf } from "../graph/to-proto.js";
import { EXPIRY_TIMER, LARGE_KEYS_ANNOTATION } from "../state/hidden-state.js";
import type { StateSpec } from "../state/state-spec.js";
import type { TimerSpec } from "../state/timer-spec.js";
import type { AddCoder, StatefulParts } from "../steps/definition.js";
import {
  type AnyFn,
  addDoFn,
  addIdentity,
  addKeyed,
  boundTo,
  type DoFnDeclaration,
  type DoFnOutputs,
  type DoFnSettings,
} from "./do-fn.js";
import { pairParts } from "./pair-coder.js";
import { addReshuffle } from "./reshuffle.js";

/** A `parDo` as a user declares it, with its types erased. */
export interface ParDoDeclaration extends DoFnDeclaration {
  readonly name?: string;
  readonly state?: Readonly<Record<string, StateSpec<unknown>>>;
  readonly timers?: Readonly<Record<string, TimerSpec>>;
  readonly onTimer?: Readonly<Record<string, AnyFn>>;
  readonly onWindowExpiry?: AnyFn;
  readonly timeSorted?: boolean;
  readonly largeKeys?: boolean;
}

/** Whether a step has to run by key and window. */
export function isStateful({ state, timers, onTimer, onWindowExpiry, timeSorted }: ParDoDeclaration): boolean {
  return Object.keys({ ...state, ...timers, ...onTimer }).length > 0 || Boolean(onWindowExpiry || timeSorted);
}

/** Adds a step that keeps state or sets timers. */
export function addStateful(
  input: CollectionNode,
  name: string,
  declared: ParDoDeclaration,
  output?: DoFnSettings["output"],
): DoFnOutputs {
  if (input.windowing.strategy.mergeStatus === "NEEDS_MERGE") {
    throw invalidStep(
      name,
      "uses state in merging windows, which Beam does not define. Use fixed or global windows, or group first.",
    );
  }
  const stateful = statefulPartsOf(name, declared);
  const keyed = addKeyed(declared.stableInput ? addHold(input, name) : input, name, "uses state");
  const payload = (addCoder: AddCoder): ParDoPayload => {
    const family = ({ domain }: TimerSpec): TimerFamilySpec => ({
      timeDomain: domain === "eventTime" ? "EVENT_TIME" : "PROCESSING_TIME",
      timerFamilyCoderId: addCoder(timerCoder(pairParts(keyed).key ?? defaultKeyCoder, windowCoderOf(keyed.windowing))),
    });
    const timers = Object.entries(stateful.timers);
    if (stateful.onWindowExpiry) timers.push([EXPIRY_TIMER, { domain: "eventTime" }]);
    return {
      stateSpecs: Object.fromEntries(Object.entries(stateful.state).map(([id, spec]) => [id, spec.toProto(addCoder)])),
      timerFamilySpecs: Object.fromEntries(timers.map(([id, spec]) => [id, family(spec)])),
      onWindowExpirationTimerFamilySpec: stateful.onWindowExpiry && EXPIRY_TIMER,
      requiresTimeSortedInput: stateful.timeSorted,
    };
  };
  const requirements = [
    REQUIREMENT_URNS.stateful,
    ...(stateful.onWindowExpiry ? [REQUIREMENT_URNS.onWindowExpiration] : []),
    ...(stateful.timeSorted ? [REQUIREMENT_URNS.timeSortedInput] : []),
  ];
  const annotations = declared.largeKeys ? { [LARGE_KEYS_ANNOTATION]: Uint8Array.of(1) } : undefined;
  return addDoFn(keyed, name, declared, { stateful, payload, requirements, annotations, output });
}

/**
 * Asks for stable input on behalf of the stateful step `step`, and passes the elements on. Flink holds the lock on a
 * stage's state while it releases stable input, so a stage with both would wait for its own state for ever.
 */
function addHold(input: CollectionNode, step: string): CollectionNode {
  return addIdentity(addReshuffle(input, `${step}:Stable`), `${step}:Hold`, { stableInput: true });
}

function statefulPartsOf(name: string, declared: ParDoDeclaration): StatefulParts {
  const { state = {}, timers = {}, onTimer = {}, onWindowExpiry, timeSorted = false } = declared;
  const reserved = Object.keys({ ...state, ...timers }).find((id) => id.startsWith("beamline-"));
  if (reserved)
    throw invalidStep(name, `declares "${reserved}", but names that start with "beamline-" are ours. Rename it.`);
  for (const [id, spec] of Object.entries(state)) {
    if (typeof spec?.toProto !== "function") {
      throw invalidStep(
        name,
        `declares the state "${id}", which must come from state.value(), state.bag() or the like.`,
      );
    }
  }
  for (const [id, spec] of Object.entries(timers)) {
    if (spec?.domain === undefined) {
      throw invalidStep(name, `declares the timer "${id}", which must be timer.eventTime() or timer.processingTime().`);
    }
    if (typeof onTimer[id] !== "function") throw invalidStep(name, `has no callback for its timer. Add onTimer.${id}.`);
  }
  for (const id of Object.keys(onTimer)) {
    if (!Object.hasOwn(timers, id)) throw invalidStep(name, `has onTimer.${id}, but no such timer. Add it to timers.`);
  }
  return {
    state,
    timers,
    onTimer: Object.fromEntries(Object.entries(onTimer).map(([id, callback]) => [id, boundTo(onTimer, callback)])),
    onWindowExpiry: onWindowExpiry && boundTo(declared, onWindowExpiry),
    timeSorted,
  };
}
