import { isDeepStrictEqual } from "node:util";
import { TRANSFORM_URNS } from "../../proto/urns.js";
import type { Coder } from "../coders/coder.js";
import { sameCoder } from "../coders/coder-traits.js";
import { invalidStep } from "../errors.js";
import type { CollectionNode } from "../graph/nodes.js";
import { MAIN_TAG } from "../steps/definition.js";
import type { Windowing } from "../windowing/strategy.js";
import { addRecode } from "./do-fn.js";

/** The coder that all of `coders` are, or else undefined, the default. */
export function commonCoder([first, ...others]: readonly (Coder<unknown> | undefined)[]): Coder<unknown> | undefined {
  return first && others.every((other) => other && sameCoder(first, other)) ? first : undefined;
}

/** Adds the union of `first` and `others`. `step` is the name that errors use. */
export function addFlatten(
  first: CollectionNode,
  others: readonly CollectionNode[],
  name: string,
  step: string = name,
): CollectionNode {
  for (const other of others) {
    const difference = windowingDifference(first.windowing, other.windowing);
    if (difference) {
      throw invalidStep(
        step,
        `joins "${first.id}" and "${other.id}", whose ${difference} differ. Give both the same .window(...) first.`,
      );
    }
  }
  const all = [first, ...others];
  const coder = commonCoder(all.map((node) => node.coder));
  // Each input gets a step of its own. Runners pass a flatten's bytes through, so all need one coder; some read a
  // repeated input only once; and Java's refuse a flatten that they can fuse with some of its inputs but not with all.
  const inputs = all.map((node, index) => addRecode(node, `${name}:Input${index}`, coder));
  // Where one input has been grouped and the other has not, the next grouping must still merge.
  const { windowing } = all.find((node) => node.windowing.strategy.mergeStatus === "NEEDS_MERGE") ?? first;
  return first.graph.addStep({
    name,
    inputs: Object.fromEntries(inputs.entries()),
    outputs: { [MAIN_TAG]: { bounded: all.every((node) => node.bounded), windowing, coder } },
    spec: () => ({ urn: TRANSFORM_URNS.flatten }),
    inHarness: false,
  })[MAIN_TAG];
}

function windowingDifference(a: Windowing, b: Windowing): string | undefined {
  if (a.fn !== b.fn && !isDeepStrictEqual(a.strategy.windowFn, b.strategy.windowFn)) return "windows";
  if (!isDeepStrictEqual(a.strategy.trigger, b.strategy.trigger)) return "triggers";
  if (a.strategy.allowedLateness !== b.strategy.allowedLateness) return "allowed lateness settings";
  return a.strategy.accumulationMode === b.strategy.accumulationMode ? undefined : "accumulation modes";
}
