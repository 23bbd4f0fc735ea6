import { CODER_URNS } from "../../proto/urns.js";
import type { Coder } from "../coders/coder.js";
import { keyCoderFor } from "../coders/coder-traits.js";
import { defaultCoder, defaultKeyCoder } from "../coders/default-coder.js";
import { kvCoder } from "../coders/standard.js";
import type { CollectionShape } from "../graph/nodes.js";

/** The coders that a collection of pairs declares for its keys and values; undefined for the default. */
export function pairParts({ coder }: CollectionShape): { key?: Coder<unknown>; value?: Coder<unknown> } {
  const [key, value] = coder?.urn === CODER_URNS.kv ? coder.components : [];
  const declared = (part?: Coder<unknown>) => (part === defaultCoder || part === defaultKeyCoder ? undefined : part);
  return { key: declared(key), value: declared(value) };
}

/** A KV coder that a runner can group by. Undefined parts get the default coder, for keys in its deterministic form. */
export function pairCoder(key: Coder<unknown> | undefined, value: Coder<unknown> | undefined): Coder<unknown> {
  return kvCoder(keyCoderFor(key ?? defaultCoder), value ?? defaultCoder);
}

/** Like {@link pairCoder}, but undefined if neither part is declared, since the default coder carries pairs. */
export function declaredPairCoder(
  key: Coder<unknown> | undefined,
  value: Coder<unknown> | undefined,
): Coder<unknown> | undefined {
  return (key ?? value) && pairCoder(key, value);
}

/** The KV coder under which `pairs` can be grouped. */
export function pairCoderOf(pairs: CollectionShape): Coder<unknown> {
  const { key, value } = pairParts(pairs);
  return pairCoder(key, value);
}
