import type { ZodObject, output as ZodOutput } from "zod";
import type { Change } from "./changes/change.js";
import type { Coder } from "./coders/coder.js";
import type { CombineFn } from "./combine/combine-fn.js";
import type { ElementContext, MaybePromise, None } from "./steps/context.js";
import type { Failure } from "./steps/definition.js";
import type { OutputSpec } from "./steps/emission.js";
import type { ElementOptions, Outputs, ParDo, PreferTuple, StepOptions } from "./steps/par-do.js";
import type { SideInputViews } from "./steps/side-input.js";
import type { Duration } from "./time.js";
import type { WindowOptions } from "./windowing/strategy.js";
import type { WindowFn } from "./windowing/window-fn.js";

/** A reusable part of a pipeline: a plain function from collections, or the root, to collections. */
export type Transform<Input, Output> = (input: Input) => Output;

/** Gives a transform the name that `apply` uses when it is given none. */
export function transform<Fn extends (input: never) => unknown>(name: string, expand: Fn): Fn {
  // A new function, since one `expand` may go by several names.
  return Object.defineProperty((input: never) => expand(input), "name", { value: name }) as Fn;
}

/** Where a pipeline starts. `build` is given one. */
export interface Root {
  /** Applies a transform that needs no input, such as a source. Its steps are named `<name>/<step>`. */
  apply<Output>(transform: Transform<Root, Output>, options?: StepOptions): Output;
  /** A collection of these values, in the global window at the earliest time. */
  create<T>(values: Iterable<PreferTuple<T>>, options?: StepOptions): PCollection<T>;
  /**
   * Computes a value once, at submission, and gives workers the same one. `build` runs again on every worker, so
   * this is how it may read the clock, the environment or a file. The default coder must carry the value.
   */
  once<T>(name: string, compute: () => T): T;
  /** Ships a file or a folder with the job, and returns the path at which steps can read it. */
  asset(path: string | URL): string;
}

/** Sends elements that fail to an output of their own, in place of failing the job. */
export interface DeadLetterOption<Enabled extends boolean> {
  /** With `true`, the step returns `{ main, failed }`, and `failed` holds each element that threw, with its error. */
  readonly deadLetter?: Enabled;
}

/** What a step returns: its one collection, or `{ main, ... }` if it has tagged outputs or dead letters. */
export type StepResult<In, Out, DeadLetter extends boolean, Tags = None> = DeadLetter extends true
  ? TaggedResult<Out, Tags> & { readonly failed: PCollection<Failure<In>> }
  : keyof Tags extends never
    ? PCollection<Out>
    : TaggedResult<Out, Tags>;

type TaggedResult<Out, Tags> = { readonly main: PCollection<Out> } & {
  readonly [Tag in keyof Tags]: Tags[Tag] extends OutputSpec<infer T> ? PCollection<T> : never;
};

type ElementFn<In, Sides, Result> = (element: In, context: ElementContext<SideInputViews<Sides>>) => Result;

/** A collection of `[key, value]` pairs. */
export type Pairs<K, V> = PCollection<readonly [K, V]>;

declare const ELEMENT: unique symbol;

/**
 * A set of elements that a runner holds, perhaps without end. Each method adds a step and returns its output.
 * Any function that is given to a step may be async. A key-value pair is a tuple.
 */
export interface PCollection<out T> {
  readonly [ELEMENT]?: T;
  /** The root of this collection's pipeline. */
  readonly root: Root;
  /** Whether it ends, as far as `build` can tell. */
  readonly isBounded: boolean;

  /** Applies a transform, and names its steps `<name>/<step>`. The name defaults to that of the function. */
  apply<Output>(transform: Transform<PCollection<T>, Output>, options?: StepOptions): Output;

  /** One output for each element. */
  map<U, Sides = None, DeadLetter extends boolean = false>(
    fn: ElementFn<T, Sides, MaybePromise<PreferTuple<U>>>,
    options?: ElementOptions<Sides> & DeadLetterOption<DeadLetter>,
  ): StepResult<T, U, DeadLetter>;

  /** Any number of outputs for each element: return an array, or write a generator. */
  flatMap<U, Sides = None, DeadLetter extends boolean = false>(
    fn: ElementFn<T, Sides, Outputs<U>>,
    options?: ElementOptions<Sides> & DeadLetterOption<DeadLetter>,
  ): StepResult<T, U, DeadLetter>;

  /** The elements that pass a type guard. */
  filter<U extends T>(predicate: (element: T) => element is U, options?: StepOptions): PCollection<U>;
  /** The elements for which `predicate` is true. */
  filter<Sides = None, DeadLetter extends boolean = false>(
    predicate: ElementFn<T, Sides, MaybePromise<boolean>>,
    options?: ElementOptions<Sides> & DeadLetterOption<DeadLetter>,
  ): StepResult<T, T, DeadLetter>;

  /** The general step, with a life cycle, tagged outputs, state and timers. */
  parDo<
    Out = never,
    Sides = None,
    States = None,
    Timers = None,
    Tags = None,
    Instance = undefined,
    DeadLetter extends boolean = false,
  >(
    step: ParDo<T, Out, Sides, States, Timers, Tags, Instance> & DeadLetterOption<DeadLetter>,
  ): StepResult<T, Out, DeadLetter, Tags>;

  /** Pairs each element with a key. Keys are compared by value, so an object or an array makes a good one. */
  keyBy<K, Sides = None>(
    key: ElementFn<T, Sides, MaybePromise<PreferTuple<K>>>,
    options?: ElementOptions<Sides>,
  ): PCollection<[K, T]>;

  /** Changes the value of each pair, and keeps its key. */
  mapValues<K, V, U, Sides = None>(
    this: Pairs<K, V>,
    fn: ElementFn<V, Sides, MaybePromise<PreferTuple<U>>>,
    options?: ElementOptions<Sides>,
  ): PCollection<[K, U]>;

  /** The key of each pair. */
  keys<K>(this: Pairs<K, unknown>, options?: StepOptions): PCollection<K>;

  /** The value of each pair. */
  values<V>(this: Pairs<unknown, V>, options?: StepOptions): PCollection<V>;

  /** Sorts elements into named collections: `partition(["small", "large"], (n) => n < 10 ? "small" : "large")`. */
  partition<const Name extends string>(
    names: readonly Name[],
    choose: ElementFn<T, None, MaybePromise<NoInfer<Name>>>,
    options?: StepOptions,
  ): { readonly [N in Name]: PCollection<T> };

  /** The elements of this collection and of `others`, which must be windowed alike. */
  flatten<U = T>(others: PCollection<U> | readonly PCollection<U>[], options?: StepOptions): PCollection<T | U>;

  /** The same elements, spread over the workers anew. Use it after a step that fans out widely. */
  reshuffle(options?: StepOptions): PCollection<T>;

  /** Each key with all its values in a window, in no order. One key's values must fit in a worker's memory. */
  groupByKey<K, V>(this: Pairs<K, V>, options?: StepOptions): PCollection<[K, V[]]>;

  /** Each key with its values in a window reduced to one. Values are combined before they are shuffled. */
  combinePerKey<K, V, Accumulator, Output>(
    this: Pairs<K, V>,
    fn: CombineFn<NoInfer<V>, Accumulator, Output>,
    options?: StepOptions & {
      /** Spreads a busy key over this many workers before its results are merged. A function says so for each key. */
      readonly fanout?: number | ((key: K) => number);
    },
  ): PCollection<[K, Output]>;

  /**
   * Like `combinePerKey`, as changes: each pane adds the result of all its window's values so far, and first retracts
   * the results that this replaces, also those of windows that have merged. Bounded input gives only adds.
   */
  changesPerKey<K, V, Accumulator, Output>(
    this: Pairs<K, V>,
    fn: CombineFn<NoInfer<V>, Accumulator, Output>,
    options?: StepOptions,
  ): PCollection<Change<K, Output>>;

  /** Each window's elements reduced to one. Bounded input in the global window gives a result even when it is empty. */
  combineGlobally<Accumulator, Output>(
    fn: CombineFn<T, Accumulator, Output>,
    options?: StepOptions & {
      /** Spreads the work over this many workers before their results are merged. */
      readonly fanout?: number;
    },
  ): PCollection<Output>;

  /** One of each element in a window, compared by value. */
  distinct(options?: StepOptions): PCollection<T>;

  /** Gives each element its event time, in milliseconds or as a `Date`. */
  withTimestamps(
    time: ElementFn<T, None, MaybePromise<number | Date>>,
    options?: StepOptions & {
      /** How far an element may be moved back from the time that it had, at the risk of being late. Default 0. */
      readonly allowedSkew?: Duration;
    },
  ): PCollection<T>;

  /** Puts elements into windows by their event time, and says when the groupings that follow give results. */
  window(windowFn: WindowFn<T>, options?: WindowOptions): PCollection<T>;

  /** Encodes the elements with `coder` wherever the runner has to store or move them. */
  withCoder(coder: Coder<T>): PCollection<T>;

  /** Encodes the elements as Beam rows, which are quicker than the default and which other languages can read. */
  withSchema<Schema extends ZodObject>(
    this: PCollection<ZodOutput<Schema>>,
    schema: Schema,
  ): PCollection<ZodOutput<Schema>>;
}
