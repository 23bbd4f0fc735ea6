import { setImmediate as breathe } from "node:timers/promises";
import { BeamlineError } from "../../sdk/errors.js";
import { maxTimestamp } from "../../sdk/windowing/window.js";
import { after, inTurn, type Pending } from "../operators/operator.js";
import { compareTimers, type TimerSetting } from "../timers/due-timers.js";
import { outlastsWindow, pendingTimersOf } from "../timers/pending-timers.js";
import type { KeyWindow } from "./key-window.js";
import type { StatefulCalls } from "./stateful-calls.js";
import { unsortedOf } from "./unsorted-elements.js";

/** Callbacks that emit nothing never pause by themselves, and the runner's requests need the event loop. */
const CALLS_BETWEEN_PAUSES = 10_000;
// Once its clock has run out, nothing else can stop a timer that always sets itself again. These limits are far beyond a
// loop that works off a buffer or fills the gaps in a series, and are still reached within seconds.
const MAX_CLOSING_ROUNDS = 100_000;
const MAX_FIRINGS = 10_000_000;

/**
 * Runs all that is due for a key and window, in the order of time: waiting elements and timers, and if the window is
 * closing, then its pending processing-time timers and `onWindowExpiry`. Its state must be loaded.
 */
export async function fireTimers(calls: StatefulCalls, target: KeyWindow): Promise<void> {
  if (!target.isClosing) return fireDue(calls, target);
  const { timers } = target;
  timers.advance({ isEventTime: true }, Number.POSITIVE_INFINITY);
  for (const timer of pendingTimers(calls, target)) if (timer.family.isEventTime) timers.set(timer);
  await fireDue(calls, target);
  for (let round = 1, early = pendingTimers(calls, target); early[0]; round++, early = pendingTimers(calls, target)) {
    if (round > MAX_CLOSING_ROUNDS) throw endless(early[0], "Do not set it when context.closing is true.");
    if (round % CALLS_BETWEEN_PAUSES === 0) await breathe();
    // Each counts as set here, so that a callback before it can clear it or set it again.
    for (const timer of early) timers.set(timer);
    for (const timer of early) {
      if (!timers.isSet(timer)) continue;
      await fire(calls, target, timer, true);
      await fireDue(calls, target);
    }
  }
  await calls.expire(target, maxTimestamp(target.windows[0]));
}

/** Fires what is due, with no promise until a call returns one. */
function fireDue(calls: StatefulCalls, target: KeyWindow): Pending {
  const progress = { calls: 0 };
  const pending = fireUntilPause(calls, target, progress);
  if (!pending) return undefined;
  return (async () => {
    for (let pause: Pending = pending; pause; pause = fireUntilPause(calls, target, progress)) await pause;
  })();
}

function fireUntilPause(calls: StatefulCalls, target: KeyWindow, progress: { calls: number }): Pending {
  const { timers, state } = target;
  for (;;) {
    if (++progress.calls % CALLS_BETWEEN_PAUSES === 0) return breathe();
    const timer = timers.peek();
    const waiting = unsortedOf(state)?.loadedFirstTime();
    let pending: Pending;
    if (waiting !== undefined && waiting <= (timer?.family.isEventTime ? timer.time : timers.eventTime)) {
      pending = release(calls, target, waiting);
    } else if (timer === undefined) {
      return undefined;
    } else if (progress.calls > MAX_FIRINGS) {
      throw endless(timer, "Give it a last time, or stop once there is nothing left to do.");
    } else {
      pending = fire(calls, target, timer, false);
    }
    if (pending) return pending;
  }
}

function fire(calls: StatefulCalls, target: KeyWindow, timer: TimerSetting, isEarly: boolean): Pending {
  target.timers.consume(timer);
  const pending = pendingTimersOf(target.state);
  if (pending && outlastsWindow(timer.family, timer.time, target.expiry)) {
    // The runner may deliver a timer that fired here already, as its window closed.
    if (!pending.loadedHas([timer.family.name, timer.tag])) return undefined;
    pending.delete([timer.family.name, timer.tag]);
  }
  return calls.fire(target, timer, isEarly);
}

/** Processes a time-sorted step's elements at `timestamp`. */
function release(calls: StatefulCalls, target: KeyWindow, timestamp: number): Pending {
  return inTurn(unsortedOf(target.state)?.takeLoaded(timestamp) ?? [], ({ pane, value }) => {
    const header = { timestamp, windows: target.windows, pane };
    return after(calls.process(target, [target.key, value], header), () => calls.invoker.flush());
  });
}

function pendingTimers({ stepTimers }: StatefulCalls, { state }: KeyWindow): TimerSetting[] {
  const stored = pendingTimersOf(state)?.loadedEntries() ?? [];
  const timers = stored.flatMap(([[name, tag], [time, outputTimestamp]]) => {
    // An upgrade may have removed the timer.
    const family = stepTimers.families.find((declared) => declared.name === name);
    return family ? [{ family, tag, time, outputTimestamp }] : [];
  });
  return timers.sort(compareTimers);
}

function endless({ family }: TimerSetting, cure: string): BeamlineError {
  const problem = `The timer "${family.name}" keeps being set again for a time that has come`;
  return new BeamlineError("invalid-pipeline", `${problem}, so the job could never finish. ${cure}`);
}
