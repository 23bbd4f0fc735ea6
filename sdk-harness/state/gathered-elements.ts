import { GLOBAL_WINDOW, NO_FIRING, type Window } from "../../sdk/windowing/window.js";
import { inEachWindow } from "../operators/each-window.js";
import { inTurn, type Operator, type OperatorSite } from "../operators/operator.js";

const IN_GLOBAL_WINDOW = [GLOBAL_WINDOW];

/** A window of a side input, as the key of a map. */
export const windowKeyOf = ({ start, end }: Window): string => `${start},${end}`;

/** The first of the steps that sdk/steps/gathered-side-input.ts describes. */
export function wrapSideElements(site: OperatorSite): Operator {
  const output = site.output();
  return {
    worksInCallersName: true,
    receive: inEachWindow((element, { timestamp, windows }) => {
      const item = [windowKeyOf(windows[0] as Window), element];
      return output(["", [item]], { timestamp, windows: IN_GLOBAL_WINDOW, pane: NO_FIRING });
    }),
  };
}

/** The second. */
export function holdSideInput(site: OperatorSite): Operator {
  const output = site.output();
  return { receive: (_impulse, header) => output(["", []], header) };
}

/** The third. */
export function unwrapSideElements(site: OperatorSite): Operator {
  const output = site.output();
  return {
    receive(group, header) {
      const [, lists] = group as [string, readonly unknown[][]];
      return inTurn(lists.flat(), (item) => output(item, header));
    },
  };
}
