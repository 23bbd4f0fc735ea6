import { decodeMessage } from "../../proto/codec.js";
import type { OutputTime_Enum } from "../../proto/messages.js";
import { type Place, placeOf, windowAt } from "../../sdk/windowing/keyed-panes/placed-values.js";
import { mergeWindows } from "../../sdk/windowing/merge-windows.js";
import { GLOBAL_WINDOW, maxTimestamp, ONLY_PANE, type Window } from "../../sdk/windowing/window.js";
import { inEachWindow } from "../operators/each-window.js";
import { inTurn, type Operator, type OperatorSite } from "../operators/operator.js";
import { parDoPayloadOf } from "../operators/payloads.js";
import { windowFnBehind } from "../operators/window-into.js";

type Placed = readonly [Place, unknown];

const IN_GLOBAL_WINDOW = [GLOBAL_WINDOW];

/** Moves each pair to the global window, where its value remembers its place. */
export function placeValues(site: OperatorSite): Operator {
  const output = site.output();
  return {
    receive: inEachWindow((pair, { timestamp, windows, pane }) => {
      const [key, value] = pair as [unknown, unknown];
      const place = placeOf(windows[0] as Window, timestamp, pane);
      return output([key, [place, value]], { timestamp, windows: IN_GLOBAL_WINDOW, pane });
    }),
  };
}

/** Splits all that a key has on bounded input into its merged windows. */
export function mergeKeyWindows(site: OperatorSite): Operator {
  const { windowFn = {}, outputTime } = decodeMessage("WindowingStrategy", parDoPayloadOf(site).doFn?.payload);
  const fn = windowFnBehind(windowFn, site);
  const output = site.output();
  return {
    receive(group) {
      const [key, placed] = group as [unknown, readonly Placed[]];
      const merged = mergeWindows(fn, placed, ([place]) => windowAt(place));
      return inTurn(merged, ({ window, items }) => {
        const header = { timestamp: timeOf(items, window, outputTime), windows: [window], pane: ONLY_PANE };
        return output([key, items.map(([, value]) => value)], header);
      });
    },
  };
}

function timeOf(items: readonly Placed[], window: Window, outputTime: OutputTime_Enum | undefined): number {
  if (outputTime !== "EARLIEST_IN_PANE" && outputTime !== "LATEST_IN_PANE") return maxTimestamp(window);
  const pick = outputTime === "EARLIEST_IN_PANE" ? Math.min : Math.max;
  const time = items.map(([[, , timestamp]]) => timestamp).reduce((a, b) => pick(a, b));
  return Math.min(time, maxTimestamp(window));
}
