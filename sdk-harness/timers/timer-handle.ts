import { showValue } from "../../sdk/coders/coding-error.js";
import { isWellFormed } from "../../sdk/coders/utf8.js";
import { BeamlineError } from "../../sdk/errors.js";
import type { Timer, TimerOptions } from "../../sdk/state/timer-spec.js";
import { type Duration, formatTime, isTimestamp, toMillis } from "../../sdk/time.js";
import type { KeyState } from "../state/key-state.js";
import type { TimerFamily, TimerSetting } from "./due-timers.js";
import type { KeyTimers } from "./key-timers.js";
import { outlastsWindow, pendingTimersOf } from "./pending-timers.js";

/** A key and window, and the call that is running for it. */
export interface TimerScope {
  readonly state: KeyState;
  readonly timers: KeyTimers;
  /** The window's last moment plus its allowed lateness. */
  readonly expiry: number;
  /** The event time of the running call. */
  readonly timestamp: number;
  /** The timer whose callback is running, if any. */
  readonly firing: TimerSetting | undefined;
}

/** What is the same for all of a step's timers. */
export interface TimerRules {
  readonly allowedSkew: number;
  now(): number;
}

/** What a step finds in `context.timers`. It refuses the times that Beam's model forbids. */
export class TimerHandle implements Timer {
  constructor(
    private readonly family: TimerFamily,
    private readonly scope: TimerScope,
    private readonly rules: TimerRules,
  ) {}

  set(time: number, options: TimerOptions = {}): void {
    const { family, scope } = this;
    const tag = this.#tagOf(options);
    this.#checkTime(time, "a time");
    if (family.isEventTime && time > scope.expiry) {
      throw this.#misuse(
        `was set for ${formatTime(time)}, but its window expires at ${formatTime(scope.expiry)}, so it would never ` +
          "fire. Set it for window.end - 1 or earlier, use setAfter, or give the window more allowedLateness.",
      );
    }
    const latest = family.isEventTime ? time : scope.expiry;
    const { outputTimestamp = family.isEventTime ? time : Math.min(scope.timestamp, latest) } = options;
    if (options.outputTimestamp !== undefined) this.#checkOutputTime(outputTimestamp, latest);
    scope.timers.set({ family, tag, time, outputTimestamp });
    if (!outlastsWindow(family, time, scope.expiry)) this.#forgetPending(tag);
    else pendingTimersOf(scope.state)?.set([family.name, tag], [time, outputTimestamp]);
  }

  setAfter(delay: Duration, options?: TimerOptions): void {
    const { family, scope } = this;
    const millis = toMillis(delay, `The delay of the timer "${family.name}"`);
    const fired = scope.firing?.family.isEventTime === family.isEventTime ? scope.firing.time : undefined;
    // A timer that fires early, as its window closes, moves the clock on with it.
    if (!family.isEventTime) this.set(Math.max(this.rules.now(), fired ?? Number.NEGATIVE_INFINITY) + millis, options);
    // A timer that always sets itself again would otherwise fire at the expiry for ever.
    else if (fired === scope.expiry && scope.firing?.family === family && millis > 0) this.clear(options);
    else this.set(Math.min((fired ?? scope.timestamp) + millis, scope.expiry), options);
  }

  clear(options: { readonly tag?: string } = {}): void {
    const tag = this.#tagOf(options);
    this.scope.timers.clear(this.family, tag);
    this.#forgetPending(tag);
  }

  #forgetPending(tag: string): void {
    const pending = pendingTimersOf(this.scope.state);
    if (pending?.log.entries.length) pending.delete([this.family.name, tag]);
  }

  #tagOf({ tag = "" }: { readonly tag?: string }): string {
    if (!this.scope.state.store) {
      throw this.#misuse("was used after the call that it was given to had ended. Is an await missing?");
    }
    if (tag === "" || (typeof tag === "string" && isWellFormed(tag))) return tag;
    throw this.#misuse(`takes a well-formed string as its tag; got ${showValue(tag)}.`);
  }

  #checkTime(time: unknown, what: string): void {
    if (isTimestamp(time)) return;
    if (typeof time === "number" && Number.isFinite(time) && Math.abs(time) > Number.MAX_SAFE_INTEGER) {
      throw this.#misuse(
        `was given ${what} near ${time < 0 ? "the start" : "the end"} of time, as happens when elements have no event ` +
          "time of their own. Add .withTimestamps(...) before this step.",
      );
    }
    const advice = time instanceof Date ? " Call .getTime() on it." : "";
    throw this.#misuse(`takes ${what} in whole milliseconds; got ${showValue(time)}.${advice}`);
  }

  #checkOutputTime(time: number, latest: number): void {
    this.#checkTime(time, "an outputTimestamp");
    const given = `was given the outputTimestamp ${formatTime(time)}`;
    if (time > latest) {
      const limit = this.family.isEventTime ? "it fires" : "its window expires";
      throw this.#misuse(`${given}, after ${limit} at ${formatTime(latest)}. Give it one no later than that.`);
    }
    if (time < this.scope.timestamp - this.rules.allowedSkew) {
      throw this.#misuse(
        `${given}, before the current time of ${formatTime(this.scope.timestamp)}, which could make its outputs ` +
          "late. Give the step an allowedSkew that covers the difference.",
      );
    }
  }

  #misuse(problem: string): BeamlineError {
    return new BeamlineError("invalid-pipeline", `The timer "${this.family.name}" ${problem}`);
  }
}
