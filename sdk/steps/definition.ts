import type { Coder } from "../coders/coder.js";
import type { CombineFn } from "../combine/combine-fn.js";
import type { StateSpec } from "../state/state-spec.js";
import type { TimerSpec } from "../state/timer-spec.js";
import type { WindowFn } from "../windowing/window-fn.js";
import type { SideInputView } from "./side-input-view.js";

/** The `do_fn`, `combine_fn` and `window_fn` URNs of user code. Each payload is a key for `Program.step`. */
export const STEP_URNS = {
  doFn: "beamline:do_fn:v1",
  combineFn: "beamline:combine_fn:v1",
  windowFn: "beamline:window_fn:v1",
} as const;

/** The local name of a step's main input and main output in the pipeline proto. */
export const MAIN_TAG = "main";
/** The local name of the dead-letter output, whose elements are `Failure`s. */
export const DEAD_LETTER_TAG = "failed";

/** A user's function with its types erased. The harness builds the context that `ParDo` promises to it. */
export type UserFn = (...args: unknown[]) => unknown;

/**
 * How the awaited result of `process(element, context)` becomes output.
 *
 * - `map`: it is the output.
 * - `filter`: the element is the output, if the result is truthy.
 * - `keyBy`: the output is `[result, element]`.
 * - `mapValues`: `process` is given `element[1]`, and the output is `[element[0], result]`.
 * - `timestamp`: the element is the output, and the result is its time.
 * - `flatMap`: nothing, or an iterable or async iterable of outputs, each of which may be an `Emission`.
 */
export type ResultShape = "map" | "filter" | "keyBy" | "mapValues" | "timestamp" | "flatMap";

/** How a step calls something slow or unreliable, with durations in milliseconds and defaults filled in. */
export interface CallPolicy {
  /** How many elements may be in flight at once. Outputs keep the order of their inputs. */
  readonly concurrency: number;
  /** The limit on one attempt, from the call to its last output. */
  readonly timeout: number | undefined;
  /** Attempts in all; 1 is no retry. */
  readonly attempts: number;
  /** The wait before the second attempt, which doubles each time up to `maxBackoff`. */
  readonly backoff: number;
  readonly maxBackoff: number;
  readonly shouldRetry: ((error: unknown) => boolean) | undefined;
  /** Whether an element that fails for good goes to `DEAD_LETTER_TAG`, with none of its outputs, and the bundle goes on. */
  readonly deadLetter: boolean;
}

/** What a stateful step adds to a `DoFnStep`. Its input is checked pairs with a KV coder. */
export interface StatefulParts {
  readonly state: Readonly<Record<string, StateSpec<unknown>>>;
  readonly timers: Readonly<Record<string, TimerSpec>>;
  /** `(context)`, by timer name; results are read as for `flatMap`. */
  readonly onTimer: Readonly<Record<string, UserFn>>;
  /** `(context)`; results are read as for `flatMap`. */
  readonly onWindowExpiry: UserFn | undefined;
  readonly timeSorted: boolean;
}

/** An element-wise step, as the harness runs it. */
export interface DoFnStep {
  readonly kind: "doFn";
  readonly name: string;
  readonly shape: ResultShape;
  readonly process: UserFn;
  /** Set on our own steps that never read the window, so an element in several windows needs only one call. */
  readonly ignoresWindow: boolean;
  /** `(bundleContext)`; the awaited result is `context.instance`. */
  readonly setup: UserFn | undefined;
  /** `(bundleContext)` */
  readonly startBundle: UserFn | undefined;
  /** `(bundleContext & { outputs })`; results are read as for `flatMap`. */
  readonly finishBundle: UserFn | undefined;
  /** `(bundleContext)` */
  readonly teardown: UserFn | undefined;
  /** Tagged outputs other than `MAIN_TAG` and `DEAD_LETTER_TAG`. */
  readonly outputTags: readonly string[];
  /** By the name in `context.sideInputs`, which is also the local input name in the proto. */
  readonly sideInputs: Readonly<Record<string, SideInputView<unknown>>>;
  /** Undefined for plain calls. */
  readonly policy: CallPolicy | undefined;
  /** How many milliseconds before its input an output may be placed; may be Infinity. */
  readonly allowedSkew: number;
  readonly finalizes: boolean;
  readonly stateful: StatefulParts | undefined;
  /** What a splittable step adds; only sdk/splittable and its operators know the shape. */
  readonly splittable?: unknown;
  /** How to read the main input or write the main output where another SDK describes that collection's coder. */
  readonly boundary?: { readonly input?: Coder<unknown>; readonly output?: Coder<unknown> };
}

/** The function of a `combinePerKey`. */
export interface CombineStep {
  readonly kind: "combineFn";
  readonly name: string;
  readonly fn: CombineFn<unknown, unknown, unknown>;
}

/** The function of a `window` that is not one of Beam's standard ones. */
interface WindowStep {
  readonly kind: "windowFn";
  readonly name: string;
  readonly fn: WindowFn<unknown>;
}

/** The user code behind a payload. */
export type StepDefinition = DoFnStep | CombineStep | WindowStep;

/** An element that its step could not process, from the `failed` output of a step with `deadLetter: true`. */
export interface Failure<T> {
  /** What the step was given. */
  readonly element: T;
  /** The step's full name. */
  readonly step: string;
  /** What its last attempt threw, as plain data. */
  readonly error: { readonly name: string; readonly message: string; readonly stack: string };
}

/** Adds a coder to the pipeline that is being written, and returns its id. */
export type AddCoder = (coder: Coder<unknown>) => string;
