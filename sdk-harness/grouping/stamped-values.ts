import type { PaneInfo } from "../../sdk/windowing/window.js";
import { inTurn, type Operator, type OperatorSite } from "../operators/operator.js";

/** A value's time and pane, which a grouping would otherwise replace. It travels as an iterable of doubles. */
type Stamp = [timestamp: number, timing: number, index: number, nonSpeculative: number, first: number, last: number];

const TIMINGS: readonly PaneInfo["timing"][] = ["early", "onTime", "late", "unknown"];

/** Turns `[key, value]` into `[key, [stamp, value]]`. */
export function stampValues(site: OperatorSite): Operator {
  const output = site.output();
  return {
    receive(pair, header) {
      const [key, value] = pair as [unknown, unknown];
      const { timing, index, nonSpeculativeIndex, isFirst, isLast } = header.pane;
      const stamp: Stamp = [header.timestamp, TIMINGS.indexOf(timing), index, nonSpeculativeIndex, +isFirst, +isLast];
      return output([key, [stamp, value]], header);
    },
  };
}

/** Gives back each pair of a group of stamped values, with its own time and pane. */
export function unstampValues(site: OperatorSite): Operator {
  const output = site.output();
  return {
    receive(group, { windows }) {
      const [key, stamped] = group as [unknown, [Stamp, unknown][]];
      return inTurn(stamped, ([[timestamp, timing, index, nonSpeculativeIndex, first, last], value]) => {
        const pane = {
          timing: TIMINGS[timing] ?? "unknown",
          index,
          nonSpeculativeIndex,
          isFirst: !!first,
          isLast: !!last,
        };
        return output([key, value], { timestamp, windows, pane });
      });
    },
  };
}
