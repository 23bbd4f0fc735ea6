/** A per-key, per-window timer, from `timer`. */
export interface TimerSpec {
  readonly domain: "eventTime" | "processingTime";
}

/** A timer of the current key and window. */
export interface Timer {
  /**
   * Sets the timer to fire at `time`, in place of any earlier setting with the same `tag`. Its outputs have the time
   * `outputTimestamp`, which holds the watermark back until it fires.
   */
  set(time: number, options?: { tag?: string; outputTimestamp?: number }): void;
  /** Cancels the setting with this `tag`, if there is one. */
  clear(options?: { tag?: string }): void;
}

/** Declares timers: `timers: { expire: timer.eventTime() }`. */
export const timer = {
  /** Fires when the watermark passes its time. */
  eventTime: (): TimerSpec => ({ domain: "eventTime" }),
  /** Fires when the runner's clock passes its time. */
  processingTime: (): TimerSpec => ({ domain: "processingTime" }),
};
