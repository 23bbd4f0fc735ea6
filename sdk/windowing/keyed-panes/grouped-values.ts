import type { Coder } from "../../coders/coder.js";
import { intCoder, iterableCoder } from "../../coders/standard.js";
import type { MultimapState } from "../../state/handles.js";
import { state } from "../../state/state.js";
import type { ContentsDeclaration } from "./firing-step.js";

/**
 * The contents of a `groupByKey`. Values are filed under numbers, and a window holds those of all that merged into it,
 * so that neither adding nor merging has to read any.
 */
export function groupedValues(
  valueCoder: Coder<unknown>,
): ContentsDeclaration<number[], { valuesV1: MultimapState<number, unknown> }> {
  return {
    coder: iterableCoder(intCoder),
    state: { valuesV1: state.multimap({ key: intCoder, value: valueCoder }) },
    contentsFor(key, { valuesV1: stored }) {
      const release = (ids: number[]): void => {
        for (const id of ids) stored.delete(id);
        ids.length = 1;
      };
      return {
        open: (id) => [id],
        add([id], values) {
          for (const value of values) stored.add(id as number, value);
        },
        merge: (ids, others) => ids.push(...others),
        async fire(ids, _window, { discards }) {
          const values: unknown[][] = [];
          for (const id of ids) values.push(await stored.get(id));
          if (discards) release(ids);
          return [[key, values.flat(1)]];
        },
        release,
      };
    },
  };
}
