import type { WindowFn } from "../windowing/window-fn.js";
import type { MaybePromise } from "./context.js";

/** Values that a runner holds. Iterate to read them a page at a time, or take them all at once. */
export interface StoredValues<T> extends AsyncIterable<T> {
  /** All the values, which must fit in memory. */
  toArray(): Promise<T[]>;
}

/** One window of a side input, as the harness serves it. */
export interface SideInputSource {
  /** For the iterable access pattern. */
  values(): StoredValues<unknown>;
  /** For the multimap access pattern. */
  valuesOf(key: unknown): StoredValues<unknown>;
  keys(): StoredValues<unknown>;
}

/** How a step sees a side input. */
export interface SideInputView<View> {
  readonly access: "iterable" | "multimap";
  /** The side input's own windows, into which the harness maps the main input's window with `sideInputWindow`. */
  readonly windowFn: WindowFn<never>;
  /** Makes what `context.sideInputs` holds. The harness awaits it before `process`, once for each bundle and window. */
  open(source: SideInputSource): MaybePromise<View>;
}
