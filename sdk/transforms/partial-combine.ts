import type { Coder } from "../coders/coder.js";
import { defaultCoder } from "../coders/default-coder.js";
import { boolCoder, kvCoder } from "../coders/standard.js";
import type { CombineFn } from "../combine/combine-fn.js";
import type { CollectionNode } from "../graph/nodes.js";
import { type AnyCombineFn, addCombinePerKey } from "./combine.js";
import { addRewindowed } from "./do-fn.js";
import { pairCoder, pairParts } from "./pair-coder.js";

/** The accumulator of one pane's new values. A pane may fire without any. */
export type PartialResult = [hasValues: boolean, accumulator: unknown];

/** Adds a combine whose panes hold a {@link PartialResult} of what is new, whatever the accumulation mode. */
export function addPartialCombine(keyed: CollectionNode, name: string, fn: AnyCombineFn): CollectionNode {
  const accumulatorCoder: Coder<PartialResult> = kvCoder(boolCoder, fn.accumulatorCoder ?? defaultCoder);
  const partial: CombineFn<unknown, PartialResult, PartialResult> = {
    create: () => [false, fn.create()],
    add(result, value) {
      result[0] = true;
      result[1] = fn.add(result[1], value);
      return result;
    },
    merge: ([hasValues, accumulator], other) => [hasValues || other[0], fn.merge(accumulator, other[1])],
    extract: (result) => result,
    accumulatorCoder,
  };
  const { windowing } = keyed;
  const strategy = { ...windowing.strategy, accumulationMode: "DISCARDING" } as const;
  const discarding = addRewindowed(keyed, `${name}:Discarding`, { ...windowing, strategy });
  const combined = addCombinePerKey(discarding, name, partial as AnyCombineFn);
  combined.coder = pairCoder(pairParts(keyed).key, accumulatorCoder);
  return combined;
}
