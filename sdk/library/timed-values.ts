import type { Coder } from "../coders/coder.js";
import { keyCoderFor } from "../coders/coder-traits.js";
import { encodeToBytes } from "../coders/encoding.js";
import { coders } from "../coders/public.js";
import type { Pairs, PCollection } from "../pcollection.js";
import { pairCodersOf } from "./library-step.js";

/** A value with its event time, which a grouping would otherwise lose. */
export type Timed<V> = [timestamp: number, value: V];

/** The coder of a {@link Timed}. A double also holds the sentinel times. */
export function timedCoder<V>(value: Coder<V>): Coder<Timed<V>> {
  return coders.kv(coders.double, value);
}

/** Moves each pair's timestamp into its value. */
export function withTimes<K, V>(input: Pairs<K, V>): PCollection<[K, Timed<V>]> {
  const { key, value } = pairCodersOf(input);
  return input
    .mapValues((own, { timestamp }): Timed<V> => [timestamp, own], { name: "WithTimes" })
    .withCoder(coders.kv(key, timedCoder(value)));
}

/** Orders values by time, and those of one time by their bytes, so that the order of arrival never shows. */
export function timeOrder<V>(value: Coder<V>): (a: Timed<V>, b: Timed<V>) => number {
  const stable = keyCoderFor(value);
  return (a, b) => a[0] - b[0] || Buffer.compare(encodeToBytes(stable, a[1]), encodeToBytes(stable, b[1]));
}
