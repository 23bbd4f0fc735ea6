import { decodeMessage, encodeMessage } from "../../proto/codec.js";
import type { FunctionSpec } from "../../proto/messages.js";
import { WINDOW_URNS } from "../../proto/urns.js";
import { fromDuration, fromTimestamp, toDuration, toTimestamp } from "../../proto/well-known.js";
import { BeamlineError, messageOf } from "../errors.js";
import { type Duration, formatTime, toMillis, toPositiveMillis } from "../time.js";
import { GLOBAL_WINDOW, maxTimestamp, type Window } from "./window.js";

/** Puts elements into windows. Write your own as an object with these functions. */
export interface WindowFn<T = unknown> {
  /** The windows of an element. None drops it. */
  assign(timestamp: number, element: T): readonly Window[];
  /**
   * Makes the windows merging ones. It is given one key's windows in order of their start, and returns the merges to
   * make: each replaces the windows `from` by the window `into`, which covers them.
   */
  merge?(windows: readonly Window[]): readonly WindowMerge[];
  /** Which of these windows a step in the `main` window reads as a side input. By default, the last that `main` ends in. */
  sideInputWindow?(main: Window): Window;
  /** @internal How a runner knows one of Beam's standard functions. */
  readonly spec?: FunctionSpec;
  /** @internal What is wrong with the arguments that it was made from. */
  readonly problem?: string;
}

/** One merge that a {@link WindowFn} asks for. */
export interface WindowMerge {
  /** Some of the windows that `merge` was given. None may be in two merges. */
  readonly from: readonly Window[];
  /** The window that takes their place, and covers them all. */
  readonly into: Window;
}

/** A week by the second fits. Many more would fill a worker's memory with the windows of one element. */
const MAX_WINDOWS_PER_ELEMENT = 1_000_000;

/** Refuses the sentinel times, which no window of finite size can hold. */
function requireEventTime(timestamp: number): void {
  if (Number.isSafeInteger(timestamp)) return;
  throw new BeamlineError(
    "invalid-pipeline",
    `An element at ${formatTime(timestamp)} has no event time to window it by. Add .withTimestamps(...) before .window(...).`,
  );
}

/** The latest `offset + n * period` that is not after `timestamp`. */
function lastStart(timestamp: number, period: number, offset: number): number {
  requireEventTime(timestamp);
  const past = (timestamp - offset) % period;
  return timestamp - (past < 0 ? past + period : past);
}

/** Keeps a bad argument's error until `window` can say which step it belongs to. */
function deferringErrors(create: () => WindowFn): WindowFn {
  try {
    return create();
  } catch (error) {
    return {
      problem: messageOf(error),
      assign() {
        throw error;
      },
    };
  }
}

/** One window that holds everything. It is what a collection starts in. */
export function globalWindow(): WindowFn {
  const windows = [GLOBAL_WINDOW];
  return { assign: () => windows, spec: { urn: WINDOW_URNS.global } };
}

/** Windows of one `size` that follow each other, starting `offset` after each multiple of `size` since 1970. */
export function fixedWindows(size: Duration, options: { offset?: Duration } = {}): WindowFn {
  return deferringErrors(() => {
    const length = toPositiveMillis(size, "The size of fixedWindows");
    const offset = toMillis(options.offset ?? 0, "The offset of fixedWindows") % length;
    const payload = encodeMessage("FixedWindowsPayload", { size: toDuration(length), offset: toTimestamp(offset) });
    // Neighbours mostly share a window, and sharing the array lets later steps see that by identity.
    let last: readonly [Window] | undefined;
    return {
      assign(timestamp) {
        const start = lastStart(timestamp, length, offset);
        if (last?.[0].start !== start) last = [{ start, end: start + length }];
        return last;
      },
      spec: { urn: WINDOW_URNS.fixed, payload },
    };
  });
}

/** Windows of one `size`, a new one every `period`, so that an element is in several. */
export function slidingWindows(size: Duration, period: Duration, options: { offset?: Duration } = {}): WindowFn {
  return deferringErrors(() => {
    const length = toPositiveMillis(size, "The size of slidingWindows");
    const step = toPositiveMillis(period, "The period of slidingWindows");
    const offset = toMillis(options.offset ?? 0, "The offset of slidingWindows") % step;
    if (length / step > MAX_WINDOWS_PER_ELEMENT) {
      throw new BeamlineError(
        "invalid-pipeline",
        `slidingWindows would put each element into ${Math.ceil(length / step)} windows, and the limit is ` +
          `${MAX_WINDOWS_PER_ELEMENT}. Lengthen the period; a bare number is milliseconds.`,
      );
    }
    const payload = encodeMessage("SlidingWindowsPayload", {
      size: toDuration(length),
      period: toDuration(step),
      offset: toTimestamp(offset),
    });
    let last: readonly Window[] = [];
    return {
      assign(timestamp) {
        const newest = lastStart(timestamp, step, offset);
        const count = Math.max(0, Math.ceil((newest + length - timestamp) / step));
        if (last.length !== count || last[0]?.start !== newest) {
          last = Array.from({ length: count }, (_, i) => ({
            start: newest - i * step,
            end: newest - i * step + length,
          }));
        }
        return last;
      },
      // As in Beam's Java SDK: the earliest window that holds the end of the main one, so the first to be ready.
      sideInputWindow(main) {
        const start = lastStart(maxTimestamp(main) - length, step, offset) + step;
        return { start, end: start + length };
      },
      spec: { urn: WINDOW_URNS.sliding, payload },
    };
  });
}

/** A window for each burst of a key's activity, which ends once nothing has come for `gap`. */
export function sessionWindows(gap: Duration): WindowFn {
  return deferringErrors(() => {
    const length = toPositiveMillis(gap, "The gap of sessionWindows");
    return {
      assign(timestamp) {
        requireEventTime(timestamp);
        return [{ start: timestamp, end: timestamp + length }];
      },
      merge: mergeOverlapping,
      spec: {
        urn: WINDOW_URNS.session,
        payload: encodeMessage("SessionWindowsPayload", { gapSize: toDuration(length) }),
      },
    };
  });
}

function mergeOverlapping(windows: readonly Window[]): WindowMerge[] {
  const runs: { from: Window[]; into: { start: number; end: number } }[] = [];
  for (const window of windows) {
    const run = runs.at(-1);
    if (run && window.start < run.into.end) {
      run.from.push(window);
      run.into.end = Math.max(run.into.end, window.end);
    } else {
      runs.push({ from: [window], into: { start: window.start, end: window.end } });
    }
  }
  return runs.filter((run) => run.from.length > 1);
}

/** Rebuilds one of Beam's standard window functions. Undefined for any other. */
export function standardWindowFn({ urn, payload = new Uint8Array() }: FunctionSpec): WindowFn | undefined {
  switch (urn) {
    case WINDOW_URNS.global:
      return globalWindow();
    case WINDOW_URNS.fixed: {
      const { size, offset } = decodeMessage("FixedWindowsPayload", payload);
      return fixedWindows(Number(fromDuration(size)), { offset: Number(fromTimestamp(offset)) });
    }
    case WINDOW_URNS.sliding: {
      const { size, period, offset } = decodeMessage("SlidingWindowsPayload", payload);
      return slidingWindows(Number(fromDuration(size)), Number(fromDuration(period)), {
        offset: Number(fromTimestamp(offset)),
      });
    }
    case WINDOW_URNS.session:
      return sessionWindows(Number(fromDuration(decodeMessage("SessionWindowsPayload", payload).gapSize)));
    default:
      return undefined;
  }
}

/** Whether `windowFn` is `globalWindow()`. */
export function isGlobal(windowFn: WindowFn<never>): boolean {
  return windowFn.spec?.urn === WINDOW_URNS.global;
}

/** The window of a side input in `windowFn`'s windows that a step in the `main` window reads. */
export function sideInputWindow(windowFn: WindowFn<never>, main: Window): Window {
  const window = windowFn.sideInputWindow?.(main) ?? windowFn.assign(maxTimestamp(main), undefined as never).at(-1);
  if (window) return window;
  throw new BeamlineError(
    "invalid-pipeline",
    `The side input has no window at ${formatTime(maxTimestamp(main))}. Give its window function a sideInputWindow.`,
  );
}
