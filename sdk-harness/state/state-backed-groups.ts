import { CODER_URNS } from "../../proto/urns.js";
import type { Coder } from "../../sdk/coders/coder.js";
import { ContinuedIterable } from "../../sdk/coders/standard.js";
import type { Bundle, OperatorSite, Receiver } from "../operators/operator.js";
import { BundleState } from "./bundle-state.js";
import { PagedValues } from "./paged-values.js";

/**
 * Puts the rest of each group that a runner has left in its state behind the part that it sent, since steps get a group
 * as an array. For a stream of any other `coder` it is `output` itself.
 */
export function completingGroups(
  site: OperatorSite,
  coder: Coder<unknown>,
  currentBundle: () => Bundle,
  output: Receiver,
): Receiver {
  const group = coder.urn === CODER_URNS.kv ? coder.components[1] : undefined;
  const [itemCoder] = group?.urn === CODER_URNS.stateBackedIterable ? group.components : [];
  if (!itemCoder) return output;

  async function readWhole({ first, token }: ContinuedIterable<unknown>, item: Coder<unknown>): Promise<unknown[]> {
    const rest = new PagedValues(BundleState.of(site, currentBundle()), { runner: { key: token } }, item);
    const values = [...first];
    for (let isLast = false; !isLast; ) {
      const page = await rest.next();
      for (const value of page.values) values.push(value);
      isLast = page.isLast;
    }
    return values;
  }

  return (element, header) => {
    const [key, values] = element as [unknown, unknown];
    if (!(values instanceof ContinuedIterable)) return output(element, header);
    return readWhole(values, itemCoder).then((whole) => output([key, whole], header));
  };
}
