import { defaultCoder } from "../coders/default-coder.js";
import { decodeFromBytes, encodeToBytes } from "../coders/encoding.js";
import { bytesCoder, intCoder, kvCoder } from "../coders/standard.js";
import { invalidStep } from "../errors.js";
import type { CollectionNode } from "../graph/nodes.js";
import { addMap, pairCheck } from "./do-fn.js";
import { addFlatten, commonCoder } from "./flatten.js";
import { addGroupByKey } from "./group-by-key.js";
import { declaredPairCoder, pairCoder, pairParts } from "./pair-coder.js";

/** Adds a grouping of several collections of pairs by their keys. Each value travels with the index of its input. */
export function addCoGroupByKey(inputs: Readonly<Record<string, CollectionNode>>, name: string): CollectionNode {
  // Sorted, so that the indexes held in a checkpoint survive a reordering of the inputs.
  const sides = Object.entries(inputs)
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .map(([tag, node]) => ({ tag, node, valueCoder: pairParts(node).value ?? defaultCoder }));
  const keyCoder = commonCoder(sides.map(({ node }) => pairParts(node).key));
  const unionCoder = pairCoder(keyCoder, kvCoder(intCoder, bytesCoder));
  const checkPair = pairCheck(name, "groups by key");

  const [first, ...others] = sides.map(({ tag, node, valueCoder }, index) => {
    const label = (element: unknown): unknown => {
      const [key, value] = checkPair(element);
      return [key, [index, encodeToBytes(valueCoder, value)]];
    };
    return addMap(node, `${name}:Label:${tag}`, label, unionCoder);
  });
  if (!first) throw invalidStep(name, "needs at least one collection.");

  const sort = ([key, labelled]: [unknown, [number, Uint8Array][]]): unknown => {
    const groups = sides.map(({ tag, valueCoder }, index) => [
      tag,
      labelled.filter(([from]) => from === index).map(([, bytes]) => decodeFromBytes(valueCoder, bytes)),
    ]);
    return [key, Object.fromEntries(groups)];
  };
  const grouped = addGroupByKey(addFlatten(first, others, `${name}:Union`, name), name);
  return addMap(grouped, `${name}:Sort`, sort, declaredPairCoder(keyCoder, undefined));
}
