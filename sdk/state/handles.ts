import type { StoredValues } from "../steps/side-input-view.js";

/** One value. It is loaded before the step's function runs. */
export interface ValueState<T> {
  /** The value, or `undefined` if there is none. After changing it in place, call `set` again. */
  get(): T | undefined;
  set(value: T): void;
  clear(): void;
}

/** A running combination of values. It is loaded before the step's function runs. */
export interface CombiningState<Input, Output> {
  /** The result so far; with nothing added, the function's result for no values. */
  get(): Output;
  add(value: Input): void;
  clear(): void;
}

/** Values that are added without being read. Iterating reads them a page at a time, as they stood when it began. */
export interface BagState<T> extends StoredValues<T> {
  add(value: T): void;
  isEmpty(): Promise<boolean>;
  clear(): void;
}

/** Distinct values, which are compared by content and not by identity. */
export interface SetState<T> {
  has(value: T): Promise<boolean>;
  size(): Promise<number>;
  toArray(): Promise<T[]>;
  add(value: T): void;
  delete(value: T): void;
  clear(): void;
}

/** A value for each key. Keys are compared by content and not by identity. */
export interface MapState<K, V> {
  /** A copy of the key's value, or `undefined` if there is none. */
  get(key: K): Promise<V | undefined>;
  has(key: K): Promise<boolean>;
  size(): Promise<number>;
  keys(): Promise<K[]>;
  values(): Promise<V[]>;
  entries(): Promise<[K, V][]>;
  set(key: K, value: V): void;
  delete(key: K): void;
  clear(): void;
}

/** Any number of values for each key. Keys are compared by content and not by identity. */
export interface MultimapState<K, V> {
  /** The key's values, in the order in which they were added. */
  get(key: K): Promise<V[]>;
  has(key: K): Promise<boolean>;
  keys(): Promise<K[]>;
  /** A pair for each value. */
  entries(): Promise<[K, V][]>;
  add(key: K, value: V): void;
  /** Removes all of the key's values. */
  delete(key: K): void;
  clear(): void;
}

/** Values sorted by a time. Those with equal times keep the order in which they were added. */
export interface OrderedListState<T> {
  /** The `[timestamp, value]` pairs from `from` up to but not including `to`. Either may be infinite. */
  range(from: number, to: number): Promise<[number, T][]>;
  toArray(): Promise<[number, T][]>;
  /** The earliest pair, or `undefined` if the list is empty. */
  first(): Promise<[number, T] | undefined>;
  isEmpty(): Promise<boolean>;
  add(timestamp: number, value: T): void;
  /** Removes what `range(from, to)` would give. */
  deleteRange(from: number, to: number): void;
  clear(): void;
}
