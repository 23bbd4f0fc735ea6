import type { Coder } from "../../sdk/coders/coder.js";
import { readPane, writePane } from "../../sdk/coders/window-coders.js";
import { UNSORTED_STATE } from "../../sdk/state/hidden-state.js";
import type { PaneInfo } from "../../sdk/windowing/window.js";
import { OrderedListCell } from "../state/cells/ordered-list-cell.js";
import type { KeyState } from "../state/key-state.js";
import { StateCodec } from "../state/state-codec.js";
import type { CellLayout } from "../state/state-layout.js";

/** An element of a time-sorted step that waits for the watermark. Its key, window and time are where it is kept. */
export interface WaitingElement {
  readonly pane: PaneInfo;
  readonly value: unknown;
}

export function unsortedLayout(valueCoder: Coder<unknown>): CellLayout {
  const codec = new StateCodec<WaitingElement>(UNSORTED_STATE, {
    encode({ pane, value }, writer) {
      writePane(pane, writer);
      valueCoder.encode(value, writer);
    },
    decode: (reader) => ({ pane: readPane(reader), value: valueCoder.decode(reader) }),
  });
  return { name: UNSORTED_STATE, isPreloaded: false, create: (log) => new OrderedListCell(log, codec) };
}

/** Undefined for a step that is not time-sorted. */
export function unsortedOf(state: KeyState): OrderedListCell<WaitingElement> | undefined {
  return state.byName[UNSORTED_STATE] as OrderedListCell<WaitingElement> | undefined;
}
