import type { WindowingStrategy } from "../../../proto/messages.js";
import { WINDOW_URNS } from "../../../proto/urns.js";
import type { Pane, Window } from "../window.js";
import { slidingWindows } from "../window-fn.js";

/** The `do_fn` URNs of the steps that rewrites put around a grouping, or in its place. */
export const HARNESS_GROUPING_URNS = {
  /** Changes nothing but the windowing that the runner sees. */
  relabel: "beamline:do_fn:relabel_windows:v1",
  /** Turns `[key, value]` into `[key, [place, value]]` in the global window. */
  place: "beamline:do_fn:place_values:v1",
  /** Merges the windows of all of a key's placed values. The payload is the grouping's `WindowingStrategy`. */
  merge: "beamline:do_fn:merge_windows:v1",
  /** Merges and fires a key's windows as its placed values arrive. The payload is as for `merge`. */
  fire: "beamline:do_fn:fire_windows:v1",
  /** Moves each element's time and pane into its value, so that they survive a grouping. */
  reify: "beamline:do_fn:reify_values:v1",
  /** Undoes `reify` and the grouping after it. */
  unreify: "beamline:do_fn:unreify_values:v1",
  /** Drops the empty panes that a runner gives for windows that it has cleared. */
  dropPhantoms: "beamline:do_fn:drop_phantom_panes:v1",
} as const;

/** What a value remembers in the global window. It is stored as an iterable of doubles. */
export type Place = readonly [start: number, end: number, timestamp: number, isPastEnd: 0 | 1];

/** The place of a value that comes with this window, timestamp and pane. */
export function placeOf({ start, end }: Window, timestamp: number, { timing }: Pane): Place {
  return [start, end, timestamp, timing === "onTime" || timing === "late" ? 1 : 0];
}

/** The window that a value was in. */
export function windowAt([start, end]: Place): Window {
  return { start, end };
}

/**
 * `strategy` for windows that a runner takes as they come. Only the harness assigns windows, so any standard function
 * with interval windows will do, and from a sliding one a runner concludes the least.
 */
export function withOpaqueWindows(strategy: WindowingStrategy): WindowingStrategy {
  return { ...strategy, windowFn: slidingWindows(2, 1).spec, mergeStatus: "NON_MERGING", assignsToOneWindow: false };
}

/**
 * The windowing of a grouping that passes each value on at once. A step cannot see the watermark, so it takes this to
 * drop and count what is too late, and to tell by the pane whether the value's own window has ended.
 */
export function admitting(strategy: WindowingStrategy): WindowingStrategy {
  return {
    ...(strategy.windowFn?.urn === WINDOW_URNS.global ? strategy : withOpaqueWindows(strategy)),
    trigger: { repeat: { subtrigger: { elementCount: { elementCount: 1 } } } },
    accumulationMode: "DISCARDING",
    closingBehavior: "EMIT_IF_NONEMPTY",
    onTimeBehavior: "FIRE_IF_NONEMPTY",
  };
}
