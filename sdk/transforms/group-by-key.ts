import { TRANSFORM_URNS } from "../../proto/urns.js";
import { defaultCoder } from "../coders/default-coder.js";
import { iterableCoder } from "../coders/standard.js";
import type { CollectionNode } from "../graph/nodes.js";
import { MAIN_TAG } from "../steps/definition.js";
import { afterGrouping } from "../windowing/strategy.js";
import { pairCoder, pairParts } from "./pair-coder.js";

/** Adds Beam's primitive grouping. `keyed` must have a coder from `pairCoder`. */
export function addGroupByKey(keyed: CollectionNode, name: string): CollectionNode {
  const { key, value } = pairParts(keyed);
  const coder = pairCoder(key, iterableCoder(value ?? defaultCoder));
  return keyed.graph.addStep({
    name,
    inputs: { [MAIN_TAG]: keyed },
    outputs: { [MAIN_TAG]: { bounded: keyed.bounded, windowing: afterGrouping(keyed.windowing), coder } },
    spec: () => ({ urn: TRANSFORM_URNS.groupByKey }),
    inHarness: false,
  })[MAIN_TAG];
}
