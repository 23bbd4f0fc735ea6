import type { Duration } from "../time.js";

/** A per-key, per-window timer, from `timer`. */
export interface TimerSpec {
  /** Whether it follows the watermark or the runner's clock. */
  readonly domain: "eventTime" | "processingTime";
}

/** Which setting of a timer is meant, and where in event time its outputs go. */
export interface TimerOptions {
  /** Settings with different tags are independent, so one declared timer can stand for any number. */
  readonly tag?: string;
  /**
   * The event time of the callback's outputs, which holds the watermark back until the timer fires. By default, an
   * event-time timer's own time, and for a processing-time timer the current element's.
   */
  readonly outputTimestamp?: number;
}

/** A timer of the current key and window. */
export interface Timer {
  /** Sets the timer to fire at `time`, in place of any earlier setting with the same tag. */
  set(time: number, options?: TimerOptions): void;
  /**
   * Like `set`, for a time that is `delay` after the runner's clock (processing time; virtual under `testStream`), or
   * after the current element or timer (event time, and then no later than the window's expiry, where a timer that
   * sets itself again stops).
   */
  setAfter(delay: Duration, options?: TimerOptions): void;
  /** Cancels the setting with this `tag`, if there is one. */
  clear(options?: { readonly tag?: string }): void;
}

/** Declares timers: `timers: { expire: timer.eventTime() }`. */
export const timer = {
  /** Fires when the watermark passes its time. */
  eventTime: (): TimerSpec => ({ domain: "eventTime" }),
  /** Fires when the runner's clock passes its time, or when its window expires or the input ends, if that is sooner. */
  processingTime: (): TimerSpec => ({ domain: "processingTime" }),
};
