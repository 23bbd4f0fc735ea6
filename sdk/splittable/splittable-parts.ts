import type { Coder } from "../coders/coder.js";
import { doubleCoder, kvCoder } from "../coders/standard.js";
import { BeamlineError } from "../errors.js";
import type { MaybePromise } from "../steps/context.js";
import type { RestrictionTracker } from "./restriction-tracker.js";
import type { WatermarkEstimator } from "./splittable-do-fn.js";

/** The `do_fn` URN of a splittable step whose residuals all report the earliest watermark of its restrictions. */
export const JOINT_WATERMARK_URN = "beamline:do_fn:joint_watermark:v1";

/** What `DoFnStep.splittable` holds: a splittable step's functions with their types erased and defaults filled in. */
export interface SplittableParts {
  readonly unbounded: boolean;
  readonly watermark: WatermarkEstimator | undefined;
  /** In milliseconds. */
  readonly checkpointEvery: number | undefined;
  tracker(restriction: unknown, element: unknown, context: unknown): RestrictionTracker<unknown, unknown>;
  size(element: unknown, restriction: unknown, context: unknown): number;
  truncate(element: unknown, restriction: unknown, context: unknown): MaybePromise<unknown>;
}

// The three formats below are in checkpoints, so they never change.

/**
 * What a runner sees as the element of a splittable step: the user's element with one of its initial splits. Flink
 * places a restriction by its element, so the splits of one element reach several workers only if they differ there.
 */
export type InitialSplit = readonly [element: unknown, split: readonly [restriction: unknown, size: number]];

/** What Beam calls the watermark estimator's state. `resumeAt` is 0, or the clock time before which not to resume. */
export type ResumeState = readonly [watermark: number, resumeAt: number];

/** The input of the processing operator, and the form of a residual. */
export type SizedWork = readonly [
  work: readonly [split: InitialSplit, rest: readonly [restriction: unknown, state: ResumeState]],
  size: number,
];

/** The coder of an {@link InitialSplit}. */
export function initialSplitCoder(element: Coder<unknown>, restriction: Coder<unknown>): Coder<unknown> {
  return kvCoder(element, kvCoder(restriction, doubleCoder));
}

/** What a payload's `restriction_coder_id` names: a restriction with its {@link ResumeState}. */
export function restrictionAndStateCoder(restriction: Coder<unknown>): Coder<unknown> {
  return kvCoder(restriction, kvCoder(doubleCoder, doubleCoder));
}

/** Checks what `size` returned, since a runner would only fail on it later. */
export function checkSize(size: unknown): number {
  if (typeof size === "number" && Number.isFinite(size) && size >= 0) return size;
  throw new BeamlineError("usage", `The size of a restriction must be a number, 0 or more; got ${String(size)}.`);
}
