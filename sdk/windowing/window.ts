import { END_OF_GLOBAL_WINDOW, MIN_TIMESTAMP } from "../time.js";

/** A span of event time in milliseconds, from `start` up to but not including `end`. */
export interface Window {
  /** Its first moment. */
  readonly start: number;
  /** The moment after its last. */
  readonly end: number;
}

/** Which firing of a window's trigger produced an element. Before any grouping, `timing` is `"unknown"`. */
export interface Pane {
  /** When it fired, relative to the watermark passing the end of the window. */
  readonly timing: "early" | "onTime" | "late" | "unknown";
  /** Its place among the firings of this key and window, from 0. */
  readonly index: number;
  /** Whether no firing of this key and window came before it. */
  readonly isFirst: boolean;
  /** Whether it is known that none will follow. */
  readonly isLast: boolean;
}

/** A pane as Beam encodes it, with its place among the on-time and late firings; -1 for an early one. */
export interface PaneInfo extends Pane {
  readonly nonSpeculativeIndex: number;
}

/** The one window of a collection that has not been windowed. */
export const GLOBAL_WINDOW: Window = Object.freeze({ start: MIN_TIMESTAMP, end: END_OF_GLOBAL_WINDOW });

/** The pane of an element that no trigger has fired. */
export const NO_FIRING: PaneInfo = Object.freeze({
  timing: "unknown",
  index: 0,
  nonSpeculativeIndex: 0,
  isFirst: true,
  isLast: true,
});

/** The pane of a window that fires once, with all its elements. */
export const ONLY_PANE: PaneInfo = Object.freeze({ ...NO_FIRING, timing: "onTime" });

/** Whether `window` is the global one. Windows are compared by value, since they may have been copied. */
export function isGlobalWindow(window: Window): boolean {
  return window.end === END_OF_GLOBAL_WINDOW;
}

/** The last moment that belongs to `window`. */
export function maxTimestamp(window: Window): number {
  return isGlobalWindow(window) ? END_OF_GLOBAL_WINDOW : window.end - 1;
}

/** What travels beside each element. Immutable, so that a run of elements can share one. */
export interface ElementHeader {
  readonly timestamp: number;
  readonly windows: readonly Window[];
  readonly pane: PaneInfo;
}
