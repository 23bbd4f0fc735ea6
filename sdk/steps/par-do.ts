import type { StateHandles } from "../state/state-spec.js";
import type { Timer } from "../state/timer-spec.js";
import type { Duration } from "../time.js";
import type { BundleContext, ElementContext, MaybePromise, None } from "./context.js";
import type { Emitters, Tagged, Timestamped } from "./emission.js";
import type { SideInputViews } from "./side-input.js";

/** Makes TypeScript read an array literal in this position as a tuple, so that `[word, 1]` is a key-value pair. */
export type PreferTuple<T> = T | readonly [never];

type Yielded<T> = PreferTuple<T> | Timestamped<T> | Tagged;

/** What a step returns: nothing, or its outputs. They are pulled one by one, so a step can be paused between them. */
export type Outputs<T> = MaybePromise<
  // biome-ignore lint/suspicious/noConfusingVoidType: a function with no return statement must fit
  void | null | undefined | (Iterable<Yielded<T>> & object) | AsyncIterable<Yielded<T>>
>;

/** What every operation takes. */
export interface StepOptions {
  /** The step's name within its scope. Name the steps of a job that you will upgrade: state is found by name. */
  readonly name?: string;
}

/** For steps that call something slow or unreliable. */
export interface CallOptions {
  /** How many elements may be in flight at once in each instance of the step. Default 1. */
  readonly concurrency?: number;
  /** Fails an attempt that takes longer, and aborts its `context.signal`. */
  readonly timeout?: Duration;
  /** Calls the function again when it fails. An element's outputs are held back until an attempt succeeds. */
  readonly retry?: {
    /** Attempts in all, the first included. */
    readonly attempts: number;
    /** The first wait, which doubles after each failure. Default 100 ms. */
    readonly backoff?: Duration;
    /** The longest wait. Default 30 s. */
    readonly maxBackoff?: Duration;
    /** Which errors deserve another attempt. Default all. */
    readonly when?: (error: unknown) => boolean;
  };
}

/** What `map`, `flatMap`, `filter` and their like take. */
export interface ElementOptions<Sides = None> extends StepOptions, CallOptions {
  /** Other collections to read, by the names that they get in `context.sideInputs`. */
  readonly sideInputs?: Sides;
}

/** What `process` is given beside each element. */
export interface ProcessContext<Sides = None, States = None, Timers = None, Tags = None, Instance = undefined>
  extends ElementContext<SideInputViews<Sides>, Instance> {
  /** The declared state, for this element's key and window. */
  readonly state: StateHandles<States>;
  /** The declared timers, for this element's key and window. */
  readonly timers: { readonly [Name in keyof Timers]: Timer };
  /** Addresses a value to a tagged output: `yield outputs.rejected(value)`. */
  readonly outputs: Emitters<Tags>;
}

/** What a timer's callback is given beyond a {@link ProcessContext}, whose `timestamp` is the timer's output time. */
export interface TimerContext<Key> {
  /** The key that the timer was set for. */
  readonly key: Key;
  /** The time that the timer was set for, in its own domain. */
  readonly fireTime: number;
  /** The tag that it was set with; `""` for none. */
  readonly tag: string;
  /** True for a processing-time timer that fires early, because its window expires or the input has ended. */
  readonly closing: boolean;
}

type KeyOf<T> = T extends readonly [infer Key, unknown] ? Key : never;

// The first part demands a callback for each timer; only through the second can the type of their outputs be inferred.
type TimerCallbacks<Names extends PropertyKey, Context, Out> = {
  readonly [Name in Names]: (context: Context) => Outputs<Out>;
} & { readonly [name: string]: (context: Context) => Outputs<Out> };

type NeedsPairs<T> = T extends readonly [unknown, unknown] ? unknown : "needs [key, value] pairs: add .keyBy(...)";

/** The general element-wise step. With `state` or `timers`, its input must be `[key, value]` pairs. */
export interface ParDo<In, Out, Sides = None, States = None, Timers = None, Tags = None, Instance = undefined>
  extends ElementOptions<Sides> {
  /** State for each key and window, from `state`. */
  readonly state?: States & NeedsPairs<In>;
  /** Timers for each key and window, from `timer`. Each needs a callback in `onTimer`. */
  readonly timers?: Timers & NeedsPairs<In>;
  /** Tagged outputs, from `output`. The step then returns `{ main, ...tags }`. */
  readonly outputs?: Tags;
  /** How far before its input an output may be placed in event time, at the risk of being late. Default 0. */
  readonly allowedSkew?: Duration;
  /** Delivers each key's elements in the order of their timestamps, once the watermark has passed them. */
  readonly timeSorted?: boolean;
  /**
   * On bounded input, a stateful step gets each key and window as one group, which must fit in a worker's memory.
   * This has the runner send the elements one by one and hold the state, which is much slower.
   */
  readonly largeKeys?: boolean;
  /** Makes a retried element the very same element, even after a step that is not deterministic. */
  readonly stableInput?: boolean;
  /** Declares that the step calls `context.onFinalize`. */
  readonly finalizes?: boolean;
  /** Runs once for each instance of the step, and returns `context.instance`. Write it before the other functions. */
  setup?(context: BundleContext): MaybePromise<Instance>;
  /** Runs before each bundle of elements. */
  startBundle?(context: BundleContext<Instance>): MaybePromise<void>;
  /** Runs for each element. */
  process(element: In, context: ProcessContext<Sides, States, Timers, Tags, Instance>): Outputs<Out>;
  /** Runs when the timer of the same name fires. */
  readonly onTimer?: TimerCallbacks<
    keyof NoInfer<Timers>,
    ProcessContext<Sides, States, Timers, Tags, Instance> & TimerContext<KeyOf<In>>,
    Out
  >;
  /** Runs once for each key and window, just before its state is dropped. */
  onWindowExpiry?(
    context: Omit<ProcessContext<Sides, States, None, Tags, Instance>, "timers"> & { readonly key: KeyOf<In> },
  ): Outputs<Out>;
  /** Runs after each bundle. Outside the global window, yield `timestamped(value, timestamp, window)`. */
  finishBundle?(context: BundleContext<Instance> & { readonly outputs: Emitters<Tags> }): Outputs<Out>;
  /** Runs when an instance is discarded, also after a failure, but not if its worker is killed. */
  teardown?(context: BundleContext<Instance>): MaybePromise<void>;
}
