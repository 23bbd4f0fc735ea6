import type { Pane, Window } from "../windowing/window.js";

/** A value, or a promise of it. */
export type MaybePromise<T> = T | PromiseLike<T>;

/** No named parts: a step's side inputs, state, timers or tagged outputs when it declares none. */
export type None = Record<never, never>;

/** A step's own measurements. Each is created on first use, and `namespace` defaults to `"user"`. */
export interface Metrics {
  /** A whole number that is summed over all elements and workers. */
  counter(name: string, namespace?: string): { inc(amount?: number): void };
  /** The count, sum, minimum and maximum of whole numbers. */
  distribution(name: string, namespace?: string): { update(value: number): void };
  /** The latest of a series of whole numbers. */
  gauge(name: string, namespace?: string): { set(value: number): void };
  /** A small set of distinct strings. */
  stringSet(name: string, namespace?: string): { add(value: string): void };
}

/** What every function of a step is given. */
export interface BundleContext<Instance = undefined> {
  /** The step's full name. */
  readonly step: string;
  /** What `setup` returned. A worker may run several instances of a step, but each runs one bundle at a time. */
  readonly instance: Instance;
  /** The step's own counters and other measurements. */
  readonly metrics: Metrics;
  /** Aborted when the call times out or its bundle fails. Pass it to `fetch` and the like. */
  readonly signal: AbortSignal;
  /**
   * Runs `callback` once the runner has durably stored this bundle's output. The step must declare `finalizes: true`.
   * A callback dies with its worker, so use it for acknowledgements that are safe to miss.
   */
  onFinalize(callback: () => MaybePromise<void>): void;
}

/** What a step is given beside each element. It describes the current call only: copy what you want to keep. */
export interface ElementContext<SideInputs = None, Instance = undefined> extends BundleContext<Instance> {
  /** The element's event time, in milliseconds. */
  readonly timestamp: number;
  /** The element's window. An element in several windows is processed once in each. */
  readonly window: Window;
  /** Which firing of its window the element comes from. */
  readonly pane: Pane;
  /** The step's side inputs, as they stand in the window that matches this one. */
  readonly sideInputs: SideInputs;
}
