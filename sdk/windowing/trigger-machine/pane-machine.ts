import type { WindowingStrategy } from "../../../proto/messages.js";
import { END_OF_GLOBAL_WINDOW } from "../../time.js";
import { sameWindow } from "../merge-windows.js";
import { maxTimestamp, type PaneInfo, type Window } from "../window.js";
import { compileTrigger, type TriggerMachine, type TriggerMoment, type TriggerState } from "./trigger-machine.js";

/** All that is kept for one key and window, but for its values, which are the caller's. Plain data. */
export interface PaneState {
  readonly window: Window;
  readonly trigger: TriggerState;
  /** Whether elements have come since the last firing. */
  hasNews: boolean;
  /** The next pane's timestamp so far, from the elements that came in time. */
  elementHold: number | null;
  /** Whether the output watermark waits for a last pane at the window's expiry. */
  expiryHold: boolean;
  lastPane: PaneInfo | null;
  /** The trigger has finished. The state stays until the window expires, to drop what else comes, and merges no more. */
  closed: boolean;
}

/** The times at a grouping. */
export interface GroupingClock {
  readonly inputWatermark: number;
  /** The output watermark as it was before the input watermark moved. */
  readonly outputWatermark: number;
  readonly now: number;
  /** The time up to which all earlier groupings have passed on what their clocks fired. */
  readonly synchronizedNow: number;
}

/** A result to give out, with all the values that the caller holds for the window. */
export interface Firing {
  readonly timestamp: number;
  readonly pane: PaneInfo;
  /** Whether the caller forgets those values afterwards. */
  readonly discards: boolean;
}

/** The last moment at which `window` takes elements. */
export function expiryOf(window: Window, allowedLateness: number): number {
  return Math.min(maxTimestamp(window) + allowedLateness, END_OF_GLOBAL_WINDOW);
}

/**
 * Decides when windows fire, and with which pane and timestamp, as `ReduceFnRunner` does in Beam's Java SDK.
 *
 * For each element: drop it if its window `isExpired`; `open` or `merge` to find its state; drop it if that is closed;
 * else `add`. Then `poll`, and again when the watermark passes `watermarkAlarm` or the clock reaches `clockAlarm`.
 * Meanwhile keep the output watermark at or before `hold`. After a poll, forget a window that `isExpired`.
 */
export class PaneMachine {
  private readonly trigger: TriggerMachine;
  private readonly allowedLateness: number;

  constructor(private readonly strategy: WindowingStrategy) {
    this.trigger = compileTrigger(strategy.trigger ?? { default: {} });
    this.allowedLateness = Number(strategy.allowedLateness ?? 0);
  }

  isExpired(window: Window, inputWatermark: number): boolean {
    return inputWatermark > expiryOf(window, this.allowedLateness);
  }

  open(window: Window): PaneState {
    const trigger = this.trigger.start();
    return { window, trigger, hasNews: false, elementHold: null, expiryHold: false, lastPane: null, closed: false };
  }

  /** The state that replaces `sources`: the open windows that merge, without the new one that brought them together. */
  merge(sources: readonly PaneState[], into: Window, clock: GroupingClock): PaneState {
    const state = this.open(into);
    if (sources.length === 0) return state;
    for (const { window, hasNews, elementHold, lastPane } of sources) {
      state.hasNews ||= hasNews;
      if (elementHold !== null) this.holdAt(state, this.outputTime(into, elementHold));
      if (sameWindow(window, into)) state.lastPane = lastPane;
    }
    state.expiryHold = true;
    const triggers = sources.map(({ trigger }) => trigger);
    this.trigger.root.onMerge(state.trigger, triggers, momentOf(into, clock));
    return state;
  }

  add(state: PaneState, timestamp: number, clock: GroupingClock): void {
    const moment = momentOf(state.window, clock);
    const hold = this.outputTime(state.window, timestamp);
    state.hasNews = true;
    if (moment.pastEnd || hold < clock.outputWatermark) state.expiryHold = true;
    else this.holdAt(state, hold);
    this.trigger.root.onElement(state.trigger, moment);
  }

  /** Fires the window if its trigger is ready or it has expired. A firing with nothing to tell gives no result. */
  poll(state: PaneState, clock: GroupingClock): Firing | undefined {
    if (state.closed) return undefined;
    if (this.isExpired(state.window, clock.inputWatermark)) return this.fire(state, true, clock);
    const moment = momentOf(state.window, clock);
    const { root } = this.trigger;
    if (!root.shouldFire(state.trigger, moment)) return undefined;
    root.onFire(state.trigger, moment);
    return this.fire(state, state.trigger.finished[root.index] === true, clock);
  }

  /** How far the output watermark may go; Infinity for no limit. */
  hold(state: PaneState): number {
    if (state.elementHold !== null) return state.elementHold;
    return state.expiryHold ? expiryOf(state.window, this.allowedLateness) : Number.POSITIVE_INFINITY;
  }

  watermarkAlarm({ window, closed }: PaneState, inputWatermark: number): number {
    const end = maxTimestamp(window);
    return closed || inputWatermark > end ? expiryOf(window, this.allowedLateness) : end;
  }

  /** Infinity when the trigger is not waiting for the clock. */
  clockAlarm(state: PaneState, clock: GroupingClock): number {
    return state.closed ? Number.POSITIVE_INFINITY : this.trigger.alarm(state.trigger, clock);
  }

  private outputTime(window: Window, timestamp: number): number {
    const { outputTime } = this.strategy;
    return outputTime === "EARLIEST_IN_PANE" || outputTime === "LATEST_IN_PANE" ? timestamp : maxTimestamp(window);
  }

  private holdAt(state: PaneState, time: number): void {
    const pick = this.strategy.outputTime === "LATEST_IN_PANE" ? Math.max : Math.min;
    state.elementHold = pick(state.elementHold ?? time, time);
  }

  private fire(state: PaneState, isLast: boolean, clock: GroupingClock): Firing | undefined {
    const { closingBehavior, onTimeBehavior, accumulationMode } = this.strategy;
    const end = maxTimestamp(state.window);
    const timestamp = Math.min(state.elementHold ?? end, end);
    const pane = nextPane(state, isLast, clock);
    const isDue =
      state.hasNews ||
      (pane.timing === "onTime" && onTimeBehavior !== "FIRE_IF_NONEMPTY") ||
      (isLast && closingBehavior === "EMIT_ALWAYS");
    state.hasNews = false;
    state.elementHold = null;
    state.expiryHold = !isLast && closingBehavior === "EMIT_ALWAYS";
    state.closed = isLast;
    if (!isDue) return undefined;
    state.lastPane = pane;
    return { timestamp, pane, discards: isLast || accumulationMode !== "ACCUMULATING" };
  }
}

function momentOf(window: Window, { inputWatermark, now, synchronizedNow }: GroupingClock): TriggerMoment {
  return { pastEnd: inputWatermark > maxTimestamp(window), now, synchronizedNow };
}

function nextPane({ window, lastPane }: PaneState, isLast: boolean, clock: GroupingClock): PaneInfo {
  const end = maxTimestamp(window);
  const isLate = end < clock.outputWatermark || (lastPane !== null && lastPane.timing !== "early");
  const timing = isLate ? "late" : clock.inputWatermark > end ? "onTime" : "early";
  return {
    timing,
    index: (lastPane?.index ?? -1) + 1,
    nonSpeculativeIndex: timing === "early" ? -1 : (lastPane?.nonSpeculativeIndex ?? -1) + 1,
    isFirst: lastPane === null,
    isLast,
  };
}
