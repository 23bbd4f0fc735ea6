import type { Coder } from "../coders/coder.js";
import type { BundleContext, ElementContext, MaybePromise, None } from "../steps/context.js";
import type { Emitters } from "../steps/emission.js";
import type { Outputs, StepOptions } from "../steps/par-do.js";
import type { SideInputViews } from "../steps/side-input.js";
import type { Duration } from "../time.js";
import type { RestrictionTracker } from "./restriction-tracker.js";

/**
 * How a splittable step tells that no earlier output will follow. Each starts at the element's own timestamp.
 *
 * - `manual`: `process` calls `advanceWatermark`.
 * - `monotonic`: outputs come in the order of their timestamps, so the watermark is the latest one.
 * - `wallClock`: outputs are stamped with the time at which they are read, so the watermark is the clock.
 */
export type WatermarkEstimator = "manual" | "monotonic" | "wallClock";

/** What the functions that make, cut and measure restrictions are given. */
export type RestrictionContext<Sides = None, Instance = undefined> = ElementContext<SideInputViews<Sides>, Instance>;

/** What a splittable step's `process` is given beside each element. Its functions may be destructured. */
export interface SplittableContext<Restriction, Position, Sides = None, Tags = None, Instance = undefined>
  extends RestrictionContext<Sides, Instance> {
  /** The part of the element that this call is to process. A split may shrink it, which `claim` then reports. */
  readonly restriction: Restriction;
  /** Call it before yielding the outputs of `position`. If it is false, yield no more and return. */
  claim(position: Position): boolean;
  /** Has the unclaimed rest processed later: `return resumeAfter("1s")`. Some runners do not wait. */
  resumeAfter(delay: Duration): void;
  /** Aborted when it is time for a checkpoint. A call that is waiting for new data should then return. */
  readonly checkpointed: AbortSignal;
  /** This restriction's watermark so far. */
  readonly watermark: number;
  /** Promises that no later output is earlier than `time`. Needs `watermark: "manual"`. It never moves back. */
  advanceWatermark(time: number): void;
  /** Addresses a value to a tagged output: `yield outputs.rejected(value)`. */
  readonly outputs: Emitters<Tags>;
}

/**
 * A step whose work on one element can be divided, paused and resumed: a source. A restriction is a plain value that
 * describes part of that work. Write `setup`, `restriction` and `tracker` before the functions that use their types.
 */
export interface SplittableDoFn<
  In,
  Out,
  Restriction,
  Position = number,
  Sides = None,
  Tags = None,
  Instance = undefined,
> extends StepOptions {
  /** Declares that the work on an element may never end, which makes the job a streaming one. */
  readonly unbounded?: boolean;
  /** Without one, the watermark stays at an element's timestamp until the element is done. */
  readonly watermark?: WatermarkEstimator;
  /** How long a call may run before its rest is put back. Default 1 s if unbounded, and otherwise no limit. */
  readonly checkpointEvery?: Duration;
  /** Other collections to read, by the names that they get in `context.sideInputs`. */
  readonly sideInputs?: Sides;
  /** Tagged outputs, from `output`. The step then returns `{ main, ...tags }`. */
  readonly outputs?: Tags;
  /** How far before its input an output may be placed in event time, at the risk of being late. Default 0. */
  readonly allowedSkew?: Duration;
  /** Declares that `process` calls `context.onFinalize`. */
  readonly finalizes?: boolean;
  /** For restrictions that the default coder cannot carry, such as instances of a class. */
  readonly restrictionCoder?: Coder<Restriction>;
  /** Returns `context.instance`. Restrictions are made, cut and processed by different instances. */
  setup?(context: BundleContext): MaybePromise<Instance>;
  /** All the work of `element`. */
  restriction(element: In, context: RestrictionContext<Sides, Instance>): MaybePromise<Restriction>;
  /** Default `offsetRangeTracker`, for restrictions of the form `{ start, end }`. */
  tracker?(
    restriction: Restriction,
    element: In,
    context: RestrictionContext<Sides, Instance>,
  ): RestrictionTracker<Restriction, Position>;
  /** The initial splits, which are spread over the workers. Together they must cover `restriction` exactly. */
  split?(
    element: In,
    restriction: Restriction,
    context: RestrictionContext<Sides, Instance>,
  ): MaybePromise<Iterable<NoInfer<Restriction>> | AsyncIterable<NoInfer<Restriction>>>;
  /** How much work a restriction is, best in bytes. Default: what its tracker's `progress` has remaining, or 1. */
  size?(element: In, restriction: Restriction, context: RestrictionContext<Sides, Instance>): number;
  /** What is still to be processed when the job is drained. Default: all of a bounded restriction, and else nothing. */
  truncate?(
    element: In,
    restriction: Restriction,
    context: RestrictionContext<Sides, Instance>,
  ): MaybePromise<NoInfer<Restriction> | undefined>;
  /** Claims positions of `context.restriction` one by one, and yields the outputs of each. */
  process(element: In, context: SplittableContext<Restriction, Position, Sides, Tags, Instance>): Outputs<Out>;
  /** Runs when an instance is discarded, also after a failure, but not if its worker is killed. */
  teardown?(context: BundleContext<Instance>): MaybePromise<void>;
}
