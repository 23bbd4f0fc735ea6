import { inspect } from "node:util";
import type { Coder } from "../coders/coder.js";
import { defaultCoder, defaultKeyCoder } from "../coders/default-coder.js";
import { intCoder, kvCoder } from "../coders/standard.js";
import { BeamlineError } from "../errors.js";
import { nodeOf } from "../graph/handles.js";
import type { CollectionNode } from "../graph/nodes.js";
import type { PCollection } from "../pcollection.js";
import { firesOnce } from "../windowing/strategy.js";
import type { ElementContext } from "./context.js";
import type { SideInputView, StoredValues } from "./side-input-view.js";

declare const VIEW: unique symbol;

/** Another collection that a step reads while it processes its own. `View` is what it finds in `context.sideInputs`. */
export interface SideInput<View> {
  readonly [VIEW]?: View;
  /** @internal */
  readonly node: CollectionNode;
  /** @internal */
  readonly access: SideInputView<View>["access"];
  /** @internal A change that the elements go through before the runner stores them. */
  readonly prepare?: {
    map(element: unknown, context: ElementContext): unknown;
    coder(element: Coder<unknown>): Coder<unknown>;
  };
  /** @internal */
  readonly open: SideInputView<View>["open"];
}

/** What `context.sideInputs` holds for the declared side inputs. */
export type SideInputViews<Sides> = {
  readonly [Name in keyof Sides]: Sides[Name] extends SideInput<infer View> ? View : never;
};

/** A side input with one value for each key. */
export interface MapView<K, V> {
  /** The key's value, or undefined. It is an error for a key to have several. */
  get(key: K): Promise<V | undefined>;
  /** Whether `key` has a value. */
  has(key: K): Promise<boolean>;
  /** All the keys, in no order. */
  keys(): StoredValues<K>;
}

/** A side input with any number of values for each key. */
export interface MultimapView<K, V> {
  /** The key's values, in no order. */
  get(key: K): Promise<V[]>;
  /** Each key once, in no order. */
  keys(): StoredValues<K>;
}

/**
 * The one element of a collection in each window, loaded before the step runs. If the collection fires more than once,
 * it is the element of the latest pane to have arrived. A window with no element is an error, unless there is a `default`.
 */
export function asValue<T, Default = never>(
  collection: PCollection<T>,
  options: { default?: Default } = {},
): SideInput<T | Default> {
  const node = viewed(collection);
  const refreshes = !firesOnce(node.windowing);
  return {
    node,
    access: "iterable",
    prepare: refreshes ? WITH_PANE_INDEX : undefined,
    async open(source) {
      const stored = await source.values().toArray();
      const values = refreshes ? ofLatestPane(stored) : stored;
      if (values.length === 1) return values[0] as T;
      if (values.length === 0 && "default" in options) return options.default as Default;
      const cure = values.length === 0 ? "Give asValue a default." : "Combine them first, or use asIterable.";
      throw new BeamlineError(
        "bad-data",
        `The side input "${node.id}" is read as one value, but has ${values.length} in this window. ${cure}`,
      );
    },
  };
}

/** All the elements of a collection in each window, read on demand. */
export function asIterable<T>(collection: PCollection<T>): SideInput<StoredValues<T>> {
  return { node: viewed(collection), access: "iterable", open: (source) => source.values() as StoredValues<T> };
}

/** A collection of pairs as a map, whose keys are fetched on demand and cached. */
export function asMap<K, V>(collection: PCollection<readonly [K, V]>): SideInput<MapView<K, V>> {
  const node = viewed(collection);
  const refreshes = !firesOnce(node.windowing);
  return {
    node,
    access: "multimap",
    prepare: refreshes ? VALUE_WITH_PANE_INDEX : undefined,
    open: (source) => ({
      async get(key) {
        const stored = await source.valuesOf(key).toArray();
        const values = refreshes ? ofLatestPane(stored) : stored;
        if (values.length <= 1) return values[0] as V | undefined;
        throw new BeamlineError(
          "bad-data",
          `The side input "${node.id}" is read as a map, but has ${values.length} values for the key ${inspect(key)}. ` +
            "Combine them first, or use asMultimap.",
        );
      },
      has: async (key) => (await source.valuesOf(key).toArray()).length > 0,
      keys: () => source.keys() as StoredValues<K>,
    }),
  };
}

/** A collection of pairs as a map from each key to all its values, fetched on demand and cached. */
export function asMultimap<K, V>(collection: PCollection<readonly [K, V]>): SideInput<MultimapView<K, V>> {
  return {
    node: viewed(collection),
    access: "multimap",
    open: (source) => ({
      get: (key) => source.valuesOf(key).toArray() as Promise<V[]>,
      keys: () => source.keys() as StoredValues<K>,
    }),
  };
}

/** A view reads its collection from the moment that it is made, so a later `withCoder` must not reach it. */
function viewed(collection: PCollection<unknown>): CollectionNode {
  const node = nodeOf(collection);
  node.sealed = true;
  return node;
}

// Some runners keep every pane of a side input, and none says which pane a value came in, so the value carries it.
const WITH_PANE_INDEX: SideInput<unknown>["prepare"] = {
  map: (value, { pane }) => [pane.index, value],
  coder: (value) => kvCoder(intCoder, value),
};

const VALUE_WITH_PANE_INDEX: SideInput<unknown>["prepare"] = {
  map: ([key, value]: [unknown, unknown], { pane }) => [key, [pane.index, value]],
  coder: ({ components: [key = defaultKeyCoder, value = defaultCoder] }) => kvCoder(key, kvCoder(intCoder, value)),
};

function ofLatestPane(stored: readonly unknown[]): unknown[] {
  const indexed = stored as readonly [number, unknown][];
  const latest = indexed.reduce((highest, [index]) => Math.max(highest, index), 0);
  return indexed.filter(([index]) => index === latest).map(([, value]) => value);
}
