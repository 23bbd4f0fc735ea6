import type { ElementHeader } from "../../sdk/windowing/window.js";
import { inTurn, type Receiver } from "./operator.js";

/** Passes an element to `receive` once for each of its windows, under a header with that window alone. */
export function inEachWindow(receive: Receiver): Receiver {
  let lastHeader: ElementHeader | undefined;
  let singles: readonly ElementHeader[] = [];

  const explode: Receiver = (value, header) => {
    if (header !== lastHeader) {
      const { timestamp, windows, pane } = header;
      // Later steps notice a change of window by the identity of these arrays.
      const reusable = windows === lastHeader?.windows ? singles : undefined;
      singles = windows.map((window, index) => ({ timestamp, windows: reusable?.[index]?.windows ?? [window], pane }));
      lastHeader = header;
    }
    return inTurn(singles, (single) => receive(value, single));
  };

  return (value, header) => (header.windows.length === 1 ? receive(value, header) : explode(value, header));
}
