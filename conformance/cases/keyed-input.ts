import type { TestElement } from "../../runner-bridge/testing/test-stream.js";
import { flatten, type PCollection, type Root } from "../../sdk/index.js";

/** An element of the stateful cases: a key, a value and an event time. */
export type KeyedEvent<V> = readonly [key: string, value: V, timestamp: number];

/** Pairs at their event times. */
export function keyedAt<V>(root: Root, events: readonly KeyedEvent<V>[]): PCollection<[string, V]> {
  return root
    .create(events)
    .withTimestamps(([, , timestamp]) => timestamp)
    .map(([key, value]): [string, V] => [key, value]);
}

/** A pair for a test stream, at a time in seconds. */
export function pairAt<V>(seconds: number, key: string, value: V): TestElement<[string, V]> {
  return { value: [key, value], timestamp: seconds * 1_000 };
}

/** Applies a stateful step twice: over whole groups, and with state and timers that the runner holds. */
export function bothWays<T>(step: (largeKeys: boolean) => PCollection<T>): PCollection<[string, T]> {
  const labelled = (label: string, largeKeys: boolean): PCollection<[string, T]> =>
    step(largeKeys).map((value): [string, T] => [label, value]);
  return flatten([labelled("grouped", false), labelled("held by the runner", true)]);
}

/** What {@link bothWays} gives when each way gives `expected`. */
export function inBoth<T>(expected: readonly T[]): [string, T][] {
  return ["grouped", "held by the runner"].flatMap((label) => expected.map((value): [string, T] => [label, value]));
}
