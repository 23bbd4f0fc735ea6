import type { Coder } from "../../sdk/coders/coder.js";
import { keyCoderFor } from "../../sdk/coders/coder-traits.js";
import { defaultCoder } from "../../sdk/coders/default-coder.js";
import type { CombineFn } from "../../sdk/combine/combine-fn.js";
import { isSchema, type StateDeclaration, type StateEncoding } from "../../sdk/state/state-spec.js";
import { BagCell } from "./cells/bag-cell.js";
import type { Cell } from "./cells/cell.js";
import { MapCell, MultimapCell, SetCell } from "./cells/keyed-cells.js";
import { OrderedListCell } from "./cells/ordered-list-cell.js";
import { CombiningCell, ValueCell } from "./cells/value-cells.js";
import type { EntryLog } from "./entry-log.js";
import { StateCodec } from "./state-codec.js";

/** How to serve one piece of a step's state, for any key and window. */
export interface CellLayout {
  readonly name: string;
  /** Whether it is read synchronously, and so has to be loaded before every call. */
  readonly isPreloaded: boolean;
  create(log: EntryLog): Cell;
}

export function cellLayout(name: string, declared: StateDeclaration): CellLayout {
  const keys = codecOf(name, declared.key, keyCoderFor);
  const values = codecOf(name, declared.value, (coder) => coder);
  const layout = (create: CellLayout["create"], isPreloaded = false): CellLayout => ({ name, isPreloaded, create });
  switch (declared.kind) {
    case "value":
      return layout((log) => new ValueCell(log, values), true);
    case "combining":
      return layout(
        (log) => new CombiningCell(log, values, declared.combineFn as CombineFn<never, unknown, never>),
        true,
      );
    case "bag":
      return layout((log) => new BagCell(log, values));
    case "set":
      return layout((log) => new SetCell(log, keys));
    case "map":
      return layout((log) => new MapCell(log, keys, values));
    case "multimap":
      return layout((log) => new MultimapCell(log, keys, values));
    case "orderedList":
      return layout((log) => new OrderedListCell(log, values));
  }
}

/** A schema does not become a Beam row, whose fields have only positions: the default coder stores their names. */
function codecOf(
  name: string,
  encoding: StateEncoding<unknown> = defaultCoder,
  adapt: (coder: Coder<unknown>) => Coder<unknown>,
): StateCodec {
  if (isSchema(encoding)) return new StateCodec(name, adapt(defaultCoder), encoding);
  return new StateCodec(name, adapt(encoding));
}
