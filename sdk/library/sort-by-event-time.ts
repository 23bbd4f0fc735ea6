import { coders } from "../coders/public.js";
import { type Pairs, type PCollection, type Transform, transform } from "../pcollection.js";
import { pairCodersOf } from "./library-step.js";
import { timeOrder, withTimes } from "./timed-values.js";

/**
 * Like `groupByKey`, with each key's values in the order of their event times. To process a stream's elements in that
 * order one by one, give a `parDo` `timeSorted: true`.
 */
export function sortByEventTime<K, V>(): Transform<Pairs<K, V>, PCollection<[K, V[]]>> {
  return transform("SortByEventTime", (input: Pairs<K, V>) => {
    const { key, value } = pairCodersOf(input);
    const compare = timeOrder(value);
    return withTimes(input)
      .groupByKey()
      .mapValues((timed): V[] => timed.toSorted(compare).map(([, own]) => own), { name: "Sort" })
      .withCoder(coders.kv(key, coders.iterable(value)));
  });
}
