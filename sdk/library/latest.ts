import type { Coder } from "../coders/coder.js";
import { coders } from "../coders/public.js";
import type { CombineFn } from "../combine/combine-fn.js";
import { type Pairs, type PCollection, type Transform, transform } from "../pcollection.js";
import { coderOf, pairCodersOf } from "./library-step.js";
import { type Timed, timedCoder, timeOrder, withTimes } from "./timed-values.js";

/** Each key's value with the latest event time in a window. */
export function latestPerKey<K, V>(): Transform<Pairs<K, V>, PCollection<[K, V]>> {
  return transform("LatestPerKey", (input: Pairs<K, V>) => {
    const { key, value } = pairCodersOf(input);
    return withTimes(input)
      .combinePerKey(latestOf(value))
      .flatMap(([own, found]): [K, V][] => (found ? [[own, found[1]]] : []), { name: "Found" })
      .withCoder(coders.kv(key, value));
  });
}

/** The element with the latest event time in each window; nothing where there is none. */
export function latest<T>(): Transform<PCollection<T>, PCollection<T>> {
  return transform("Latest", (input: PCollection<T>) =>
    input
      .keyBy(() => 0)
      .withCoder(coders.kv(coders.int, coderOf(input)))
      .apply(latestPerKey())
      .values(),
  );
}

/** Null stands for a pane without values. */
function latestOf<V>(value: Coder<V>): CombineFn<Timed<V>, Timed<V> | null, Timed<V> | null> {
  const compare = timeOrder(value);
  const later = (a: Timed<V> | null, b: Timed<V> | null): Timed<V> | null => (!a || (b && compare(b, a) > 0) ? b : a);
  return {
    create: () => null,
    add: later,
    merge: later,
    extract: (found) => found,
    accumulatorCoder: coders.nullable(timedCoder(value)),
  };
}
