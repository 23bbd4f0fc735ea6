export type { Change } from "./changes/change.js";
export type { Coder } from "./coders/coder.js";
export type { CustomCoding } from "./coders/custom-coder.js";
export { coders } from "./coders/public.js";
export { fields } from "./coders/rows/fields.js";
export { coGroupByKey, flatten } from "./collection.js";
export type { CombineFn } from "./combine/combine-fn.js";
export { count, max, mean, min, sum, top } from "./combine/standard.js";
export { BeamlineError, type ErrorCode } from "./errors.js";
export * from "./library/index.js";
export { type PCollection, type Root, type Transform, transform } from "./pcollection.js";
export { definePipeline, type PipelineDefinition } from "./pipeline.js";
export { type Secret, secret } from "./secret.js";
export { shared } from "./shared.js";
export { growableRangeTracker, type OffsetRange, offsetRangeTracker, splitRange } from "./splittable/offset-range.js";
export type { RestrictionTracker } from "./splittable/restriction-tracker.js";
export { splittable } from "./splittable/splittable.js";
export type { RestrictionContext, SplittableContext, SplittableDoFn } from "./splittable/splittable-do-fn.js";
export type * from "./state/handles.js";
export { state } from "./state/state.js";
export type { StateEncoding, StateSpec } from "./state/state-spec.js";
export { type Timer, type TimerOptions, type TimerSpec, timer } from "./state/timer-spec.js";
export type { BundleContext, ElementContext, Metrics } from "./steps/context.js";
export type { Failure } from "./steps/definition.js";
export { type OutputSpec, output, type Timestamped, timestamped } from "./steps/emission.js";
export type { CallOptions, ParDo, ProcessContext, StepOptions, TimerContext } from "./steps/par-do.js";
export {
  asIterable,
  asMap,
  asMultimap,
  asValue,
  type MapView,
  type MultimapView,
  type SideInput,
} from "./steps/side-input.js";
export type { StoredValues } from "./steps/side-input-view.js";
export { type Duration, END_OF_GLOBAL_WINDOW, MAX_TIMESTAMP, MIN_TIMESTAMP } from "./time.js";
export type { WindowOptions } from "./windowing/strategy.js";
export {
  afterAll,
  afterCount,
  afterEach,
  afterFirst,
  afterProcessingTime,
  afterWatermark,
  never,
  repeatedly,
  type Trigger,
} from "./windowing/trigger.js";
export type { Pane, Window } from "./windowing/window.js";
export {
  fixedWindows,
  globalWindow,
  sessionWindows,
  slidingWindows,
  type WindowFn,
  type WindowMerge,
} from "./windowing/window-fn.js";
