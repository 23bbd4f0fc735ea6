import { wholeNumber } from "../arguments.js";
import { defaultKeyCoder } from "../coders/default-coder.js";
import { intCoder, kvCoder } from "../coders/standard.js";
import { invalidStep } from "../errors.js";
import type { CollectionNode } from "../graph/nodes.js";
import type { BundleContext } from "../steps/context.js";
import { MAIN_TAG } from "../steps/definition.js";
import { type AnyCombineFn, addCombinePerKey, requireCombineFn } from "./combine.js";
import { addDoFn } from "./do-fn.js";
import { pairCoder, pairParts } from "./pair-coder.js";
import { addPartialCombine, type PartialResult } from "./partial-combine.js";

/** Over how many workers a key's values are spread; or a function that says so for each key. */
export type AnyFanout = number | ((key: never) => number);

/** Adds a combine by key, in two rounds if there is a `fanout`. `keyed` must have a coder from `pairCoder`. */
export function addFannedCombine(
  keyed: CollectionNode,
  name: string,
  fn: AnyCombineFn,
  fanout: AnyFanout | undefined,
): CollectionNode {
  if (fanout === undefined || fanout === 1) return addCombinePerKey(keyed, name, fn);
  requireCombineFn(name, fn);
  if (typeof fanout !== "function") wholeNumber(fanout, "fanout", 1, name);
  if (keyed.windowing.strategy.mergeStatus === "NEEDS_MERGE") {
    throw invalidStep(
      name,
      "has a fanout in merging windows, where a share of a key's values would form other windows. Leave it out.",
    );
  }
  const { key } = pairParts(keyed);
  // The first round passes on only what is new, so that an accumulating second round counts each value once.
  const partials = addPartialCombine(addShards(keyed, name, fanout), `${name}:Fanout`, fn);
  const { accumulationMode } = keyed.windowing.strategy;
  const windowing = { ...partials.windowing, strategy: { ...partials.windowing.strategy, accumulationMode } };
  const unshard = ([[own], [hasValues, accumulator]]: [[unknown, number], PartialResult]): unknown[] =>
    hasValues ? [[own, accumulator]] : [];
  const gathered = addDoFn(
    partials,
    `${name}:Gather`,
    { process: unshard },
    { ignoresWindow: true, output: { windowing, coder: pairCoder(key, fn.accumulatorCoder) } },
  );
  const merge = (accumulator: unknown, other: unknown): unknown => fn.merge(accumulator, other);
  return addCombinePerKey(gathered[MAIN_TAG], name, {
    create: () => fn.create(),
    add: merge,
    merge,
    extract: (accumulator) => fn.extract(accumulator),
    accumulatorCoder: fn.accumulatorCoder,
  });
}

/** A whole bundle goes to one shard of each key, so that it can still be combined before the shuffle. */
function addShards(keyed: CollectionNode, name: string, fanout: AnyFanout): CollectionNode {
  type Context = BundleContext<{ bundle: number }>;
  const shardsOf = (key: unknown): number =>
    typeof fanout === "function" ? wholeNumber(fanout(key as never), "fanout", 1, name) : fanout;
  const declared = {
    setup: () => ({ bundle: Math.floor(Math.random() * 2 ** 30) }),
    startBundle: ({ instance }: Context) => instance.bundle++,
    process: ([key, value]: [unknown, unknown], { instance }: Context) => [
      [key, instance.bundle % shardsOf(key)],
      value,
    ],
  };
  const { key = defaultKeyCoder, value } = pairParts(keyed);
  const output = { coder: pairCoder(kvCoder(key, intCoder), value) };
  return addDoFn(keyed, `${name}:Shard`, declared, { shape: "map", ignoresWindow: true, output })[MAIN_TAG];
}
