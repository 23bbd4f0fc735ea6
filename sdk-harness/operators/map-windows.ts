import { decodeMessage } from "../../proto/codec.js";
import type { Window } from "../../sdk/windowing/window.js";
import { sideInputWindow } from "../../sdk/windowing/window-fn.js";
import type { Operator, OperatorSite } from "./operator.js";
import { windowFnBehind } from "./window-into.js";

/** Tells a runner which window of a side input a main window needs: `[nonce, main]` becomes `[nonce, side]`. */
export function mapWindows(site: OperatorSite): Operator {
  // The payload is a side input's window mapping, whose own payload is the side input's window function.
  const mapping = decodeMessage("FunctionSpec", site.transform.spec?.payload);
  const windowFn = windowFnBehind(decodeMessage("FunctionSpec", mapping.payload), site);
  const output = site.output();
  return {
    receive(pair, header) {
      const [nonce, main] = pair as [unknown, Window];
      return output([nonce, sideInputWindow(windowFn, main)], header);
    },
  };
}
