import type { FunctionSpec, WindowingStrategy } from "../../proto/messages.js";
import { WINDOW_URNS } from "../../proto/urns.js";
import { oneOf } from "../arguments.js";
import { inStep } from "../errors.js";
import type { StepOptions } from "../steps/par-do.js";
import { type Duration, toMillis } from "../time.js";
import { continuationOf, protoOf, type Trigger } from "./trigger.js";
import { globalWindow, type WindowFn } from "./window-fn.js";

/** When the groupings after a `window` give results, and what those hold. */
export interface WindowOptions extends StepOptions {
  /** By default a window fires when the watermark passes its end, and again for each late element. */
  readonly trigger?: Trigger;
  /** How long after a window's end its late elements still count. Later ones are dropped. Default 0. */
  readonly allowedLateness?: Duration;
  /** Whether each pane holds only what is new (the default) or everything so far. */
  readonly accumulation?: "discarding" | "accumulating";
  /** The event time of a result: the end of its window (the default), or that of its earliest or latest element. */
  readonly timestampCombiner?: "endOfWindow" | "earliest" | "latest";
}

/** How a collection is windowed. */
export interface Windowing {
  readonly fn: WindowFn<never>;
  /** All but the ids of its window coder and environment, which are added with the rest of the pipeline. */
  readonly strategy: WindowingStrategy;
}

const ACCUMULATION = { discarding: "DISCARDING", accumulating: "ACCUMULATING" } as const;
const OUTPUT_TIME = { endOfWindow: "END_OF_WINDOW", earliest: "EARLIEST_IN_PANE", latest: "LATEST_IN_PANE" } as const;

/** The windowing that the step called `step` asks for. `spec` is how the pipeline names `fn`. */
export function windowingOf(step: string, fn: WindowFn<never>, spec: FunctionSpec, options: WindowOptions): Windowing {
  const { trigger, accumulation = "discarding", timestampCombiner = "endOfWindow" } = options;
  return {
    fn,
    strategy: {
      windowFn: spec,
      mergeStatus: fn.merge ? "NEEDS_MERGE" : "NON_MERGING",
      trigger: trigger === undefined ? { default: {} } : inStep(step, "has a bad trigger.", () => protoOf(trigger)),
      accumulationMode: ACCUMULATION[oneOf(accumulation, "accumulation", Object.keys(ACCUMULATION), step)],
      outputTime: OUTPUT_TIME[oneOf(timestampCombiner, "timestampCombiner", Object.keys(OUTPUT_TIME), step)],
      allowedLateness: BigInt(toMillis(options.allowedLateness ?? 0, `The allowedLateness of step "${step}"`)),
      closingBehavior: "EMIT_IF_NONEMPTY",
      onTimeBehavior: "FIRE_ALWAYS",
      assignsToOneWindow: spec.urn === WINDOW_URNS.global || spec.urn === WINDOW_URNS.fixed,
    },
  };
}

/** What a collection starts in: the global window, with the default trigger. */
export function defaultWindowing(): Windowing {
  return windowingOf("", globalWindow(), { urn: WINDOW_URNS.global }, {});
}

/** The windowing of a grouping's output. */
export function afterGrouping({ fn, strategy }: Windowing): Windowing {
  const mergeStatus = strategy.mergeStatus === "NON_MERGING" ? "NON_MERGING" : "ALREADY_MERGED";
  return { fn, strategy: { ...strategy, mergeStatus, trigger: continuationOf(strategy.trigger ?? { default: {} }) } };
}

/** Whether each window gives exactly one pane. */
export function firesOnce({ strategy }: Partial<Windowing> & Pick<Windowing, "strategy">): boolean {
  return strategy.trigger?.default !== undefined && !strategy.allowedLateness;
}
