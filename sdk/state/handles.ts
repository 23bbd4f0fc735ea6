import type { StoredValues } from "../steps/side-input-view.js";

/** One value. It is loaded before the step's function runs. */
export interface ValueState<T> {
  /** The value, or `undefined` if there is none. After changing it in place, call `set` again. */
  get(): T | undefined;
  /** Replaces the value. */
  set(value: T): void;
  /** Removes the value. */
  clear(): void;
}

/** A running combination of values. It is loaded before the step's function runs. */
export interface CombiningState<Input, Output> {
  /** The result so far; with nothing added, the function's result for no values. */
  get(): Output;
  /** Combines `value` into the result. */
  add(value: Input): void;
  /** Starts again from no values. */
  clear(): void;
}

/** Values that are added without being read. Iterating reads them a page at a time, as they stood when it began. */
export interface BagState<T> extends StoredValues<T> {
  /** Appends a value. */
  add(value: T): void;
  /** Whether it has no values. */
  isEmpty(): Promise<boolean>;
  /** Removes all values. */
  clear(): void;
}

/** Distinct values, which are compared by content and not by identity. */
export interface SetState<T> {
  /** Whether `value` is a member. */
  has(value: T): Promise<boolean>;
  /** How many members there are. */
  size(): Promise<number>;
  /** Copies of all the members. */
  toArray(): Promise<T[]>;
  /** Adds `value`, unless it is a member already. */
  add(value: T): void;
  /** Removes `value`, if it is a member. */
  delete(value: T): void;
  /** Removes all members. */
  clear(): void;
}

/** A value for each key. Keys are compared by content and not by identity. */
export interface MapState<K, V> {
  /** A copy of the key's value, or `undefined` if there is none. */
  get(key: K): Promise<V | undefined>;
  /** Whether `key` has a value. */
  has(key: K): Promise<boolean>;
  /** How many keys there are. */
  size(): Promise<number>;
  /** Copies of all the keys. */
  keys(): Promise<K[]>;
  /** Copies of all the values. */
  values(): Promise<V[]>;
  /** Copies of all the `[key, value]` pairs. */
  entries(): Promise<[K, V][]>;
  /** Gives `key` this value, in place of any that it had. */
  set(key: K, value: V): void;
  /** Removes `key` and its value, if it has one. */
  delete(key: K): void;
  /** Removes all keys. */
  clear(): void;
}

/** Any number of values for each key. Keys are compared by content and not by identity. */
export interface MultimapState<K, V> {
  /** The key's values, in the order in which they were added. */
  get(key: K): Promise<V[]>;
  /** Whether `key` has any value. */
  has(key: K): Promise<boolean>;
  /** Each key that has a value, once. */
  keys(): Promise<K[]>;
  /** A pair for each value. */
  entries(): Promise<[K, V][]>;
  /** Appends `value` to those of `key`. */
  add(key: K, value: V): void;
  /** Removes all of the key's values. */
  delete(key: K): void;
  /** Removes all keys. */
  clear(): void;
}

/** Values sorted by a time. Those with equal times keep the order in which they were added. */
export interface OrderedListState<T> {
  /** The `[timestamp, value]` pairs from `from` up to but not including `to`. Either may be infinite. */
  range(from: number, to: number): Promise<[number, T][]>;
  /** All the `[timestamp, value]` pairs, earliest first. */
  toArray(): Promise<[number, T][]>;
  /** The earliest pair, or `undefined` if the list is empty. */
  first(): Promise<[number, T] | undefined>;
  /** Whether it has no values. */
  isEmpty(): Promise<boolean>;
  /** Inserts `value` at `timestamp`, in milliseconds. */
  add(timestamp: number, value: T): void;
  /** Removes what `range(from, to)` would give. */
  deleteRange(from: number, to: number): void;
  /** Removes all values. */
  clear(): void;
}
