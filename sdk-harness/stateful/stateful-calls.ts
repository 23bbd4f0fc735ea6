import type { Coder } from "../../sdk/coders/coder.js";
import { type DoFnStep, MAIN_TAG, type StatefulParts, type UserFn } from "../../sdk/steps/definition.js";
import { type ElementHeader, NO_FIRING } from "../../sdk/windowing/window.js";
import type { CallContext } from "../do-fn/call-context.js";
import { DoFnInvoker } from "../do-fn/do-fn-invoker.js";
import type { OperatorSite, Pending } from "../operators/operator.js";
import { type CellLayout, cellLayout } from "../state/state-layout.js";
import type { TimerSetting } from "../timers/due-timers.js";
import { pendingTimersLayout } from "../timers/pending-timers.js";
import { AttemptScope } from "./attempt-scope.js";
import type { KeyWindow, StepTimers } from "./key-window.js";
import { unsortedLayout } from "./unsorted-elements.js";

/** What a stateful step's context has beyond a plain one's. */
interface StatefulContext extends CallContext {
  state: unknown;
  timers: unknown;
  key: unknown;
  fireTime: number | undefined;
  tag: string | undefined;
  closing: boolean;
  /** Processing time, for our own steps that fire triggers. */
  now(): number;
}

/** An element in one window, with the key and window that it belongs to. */
export interface KeyedElement {
  readonly target: KeyWindow;
  readonly element: unknown;
  readonly header: ElementHeader;
}

const NO_ONE_WAITS = (): void => {};

/** Calls a stateful step's functions for a key and window, wherever its state is kept. */
export class StatefulCalls {
  readonly invoker: DoFnInvoker;
  readonly parts: StatefulParts;
  readonly layouts: readonly CellLayout[];
  readonly stepTimers: StepTimers;
  /** How many keys may have a call running at once. */
  readonly concurrency: number;
  readonly #step: DoFnStep;
  readonly #context: StatefulContext;

  /** `valueCoder` is that of the values in the step's pairs. */
  constructor(site: OperatorSite, step: DoFnStep, valueCoder: Coder<unknown>) {
    const parts = step.stateful as StatefulParts;
    const families = Object.entries(parts.timers).map(([name, { domain }]) => ({
      name,
      isEventTime: domain === "eventTime",
    }));
    this.#step = step;
    this.parts = parts;
    this.invoker = new DoFnInvoker(site, step);
    this.concurrency = step.policy?.concurrency ?? 1;
    this.layouts = [
      ...Object.entries(parts.state).map(([name, { declaration }]) => cellLayout(name, declaration)),
      ...(families.some(({ isEventTime }) => !isEventTime || parts.onWindowExpiry) ? [pendingTimersLayout()] : []),
      ...(parts.timeSorted ? [unsortedLayout(valueCoder)] : []),
    ];
    this.stepTimers = {
      families,
      allowedSkew: step.allowedSkew,
      allowedLateness: Number(site.coders.windowing(site.transform.inputs?.[MAIN_TAG] ?? "").allowedLateness ?? 0),
      now: () => Math.floor(site.worker.now()),
    };
    const blank = { state: {}, timers: {}, key: undefined, fireTime: undefined, tag: undefined, closing: false };
    this.#context = Object.assign(this.invoker.context, blank, { now: this.stepTimers.now });
  }

  /**
   * Runs `process`, for a key and window whose value state is loaded. With concurrency the call may still be running
   * when the result is over, and `onEnd` tells when it has ended.
   */
  process(target: KeyWindow, element: unknown, header: ElementHeader, onEnd = NO_ONE_WAITS): Pending {
    const { policy } = this.#step;
    this.#enter(target, header.timestamp, undefined);
    // An earlier element's value that cannot be stored must not pass for a failure of this one.
    if (policy) target.state.settle();
    if (policy) this.#context.scope = new AttemptScope(target, policy.timeout !== undefined, onEnd);
    return this.invoker.process(element, header);
  }

  /** Runs a timer's callback. */
  fire(target: KeyWindow, timer: TimerSetting, isEarly: boolean): Pending {
    this.#context.closing = isEarly;
    return this.#call(this.parts.onTimer[timer.family.name] as UserFn, target, timer.outputTimestamp, timer);
  }

  /** Runs `onWindowExpiry`, if there is one. */
  expire(target: KeyWindow, timestamp: number): Pending {
    const { onWindowExpiry } = this.parts;
    return onWindowExpiry && this.#call(onWindowExpiry, target, timestamp, undefined);
  }

  #call(callback: UserFn, target: KeyWindow, timestamp: number, timer: TimerSetting | undefined): Pending {
    this.#enter(target, timestamp, timer);
    this.#context.fireTime = timer?.time;
    this.#context.tag = timer?.tag;
    return this.invoker.call(callback, { timestamp, windows: target.windows, pane: NO_FIRING });
  }

  #enter(target: KeyWindow, timestamp: number, firing: TimerSetting | undefined): void {
    const context = this.#context;
    target.timestamp = timestamp;
    target.firing = firing;
    context.state = target.state.byName;
    context.timers = target.timerHandles;
    context.key = target.key;
  }
}
