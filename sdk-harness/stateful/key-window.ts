import { END_OF_GLOBAL_WINDOW, MIN_TIMESTAMP } from "../../sdk/time.js";
import { maxTimestamp, type Window } from "../../sdk/windowing/window.js";
import type { KeyState } from "../state/key-state.js";
import type { TimerFamily, TimerSetting } from "../timers/due-timers.js";
import { KeyTimers } from "../timers/key-timers.js";
import { TimerHandle, type TimerRules, type TimerScope } from "../timers/timer-handle.js";

/** What all the keys and windows of a step share. */
export interface StepTimers extends TimerRules {
  readonly families: readonly TimerFamily[];
  readonly allowedLateness: number;
}

/** One key and window, while a bundle works on it. */
export class KeyWindow implements TimerScope {
  readonly windows: readonly [Window];
  readonly expiry: number;
  /** What a step finds in `context.timers`. */
  readonly timerHandles: Record<string, TimerHandle> = {};
  timestamp = MIN_TIMESTAMP;
  firing: TimerSetting | undefined;
  /** Whether the window has expired, or the input has ended. */
  isClosing = false;
  #timers: KeyTimers | undefined;

  constructor(
    readonly key: unknown,
    window: Window,
    readonly state: KeyState,
    step: StepTimers,
  ) {
    this.windows = [window];
    const expiry = maxTimestamp(window) + step.allowedLateness;
    this.expiry = expiry > Number.MAX_SAFE_INTEGER ? END_OF_GLOBAL_WINDOW : expiry;
    for (const family of step.families) this.timerHandles[family.name] = new TimerHandle(family, this, step);
  }

  get timers(): KeyTimers {
    this.#timers ??= new KeyTimers();
    return this.#timers;
  }

  /** Whether any timer has been set, cleared or delivered. */
  get usesTimers(): boolean {
    return this.#timers?.isUsed ?? false;
  }
}
