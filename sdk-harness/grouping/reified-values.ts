import type { Coder } from "../../sdk/coders/coder.js";
import type { WindowedValue } from "../../sdk/coders/windowed-value-coders.js";
import { type ElementHeader, GLOBAL_WINDOW } from "../../sdk/windowing/window.js";
import { inTurn, type Operator, type OperatorSite, type Pending, type Receiver } from "../operators/operator.js";
import { readBlock } from "./packed-values.js";

/** The grouping keeps the real window. */
const NO_WINDOW = [GLOBAL_WINDOW];

/** Moves each element's time and pane into its value, since a grouping would replace them. */
export function reifyValues(site: OperatorSite): Operator {
  const output = site.output();
  return {
    worksInCallersName: true,
    receive(element, header) {
      const [key, value] = element as [unknown, unknown];
      return output([key, { timestamp: header.timestamp, windows: NO_WINDOW, pane: header.pane, value }], header);
    },
  };
}

/** Gives back each pair of a group of reified values, with its own time and pane. */
export function unreifyValues(site: OperatorSite): Operator {
  const output = site.output();
  return {
    receive(group, header) {
      const [key, values] = group as [unknown, readonly WindowedValue<unknown>[]];
      return unreify(key, values, header, output);
    },
  };
}

/** The same for a block of them. */
export function eachInBlock(coder: Coder<WindowedValue<unknown>>, output: Receiver): Receiver {
  return (pair, header) => {
    const [key, block] = pair as [unknown, Uint8Array];
    return unreify(key, readBlock(block, coder), header, output);
  };
}

function unreify(
  key: unknown,
  values: readonly WindowedValue<unknown>[],
  { windows }: ElementHeader,
  output: Receiver,
): Pending {
  return inTurn(values, ({ timestamp, pane, value }) => output([key, value], { timestamp, windows, pane }));
}
