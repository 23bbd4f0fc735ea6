import { doubleCoder, kvCoder, stringCoder } from "../../sdk/coders/standard.js";
import { PENDING_TIMERS_STATE } from "../../sdk/state/hidden-state.js";
import { MapCell } from "../state/cells/keyed-cells.js";
import type { KeyState } from "../state/key-state.js";
import { StateCodec } from "../state/state-codec.js";
import type { CellLayout } from "../state/state-layout.js";
import type { TimerFamily } from "./due-timers.js";

/**
 * The timers of a key and window that a runner may leave unfired when it closes the window: `[name, tag]` to
 * `[time, outputTimestamp]`. Runners wait for processing-time timers, fire them or drop them, each in its own way, and
 * put event-time timers for the very moment of expiry on either side of ours. With this record the harness fires them
 * itself, and knows a runner's later firing for a repeat.
 */
export type PendingTimers = MapCell<readonly [string, string], readonly [number, number]>;

export function pendingTimersLayout(): CellLayout {
  const keys = new StateCodec(PENDING_TIMERS_STATE, kvCoder(stringCoder, stringCoder));
  const values = new StateCodec(PENDING_TIMERS_STATE, kvCoder(doubleCoder, doubleCoder));
  return { name: PENDING_TIMERS_STATE, isPreloaded: true, create: (log) => new MapCell(log, keys, values) };
}

/** Undefined for a step that does nothing when a window closes. */
export function pendingTimersOf(state: KeyState): PendingTimers | undefined {
  return state.byName[PENDING_TIMERS_STATE] as PendingTimers | undefined;
}

/** Whether a timer of `family` that is set for `time` belongs in the record. */
export function outlastsWindow({ isEventTime }: TimerFamily, time: number, expiry: number): boolean {
  return !isEventTime || time >= expiry;
}
