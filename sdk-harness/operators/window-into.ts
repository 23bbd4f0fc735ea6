import { decodeMessage } from "../../proto/codec.js";
import type { FunctionSpec } from "../../proto/messages.js";
import { BeamlineError, describeKind } from "../../sdk/errors.js";
import { STEP_URNS } from "../../sdk/steps/definition.js";
import { formatTime } from "../../sdk/time.js";
import type { ElementHeader, Window } from "../../sdk/windowing/window.js";
import { standardWindowFn, type WindowFn } from "../../sdk/windowing/window-fn.js";
import { inEachWindow } from "./each-window.js";
import type { Operator, OperatorSite, Receiver } from "./operator.js";
import { unknownFunction } from "./payloads.js";

/** Assigns windows. As in Beam's other SDKs, an element that was in several windows is assigned once for each. */
export function windowInto(site: OperatorSite): Operator {
  const windowFn = assignerOf(site);
  const output = site.output();
  let last: ElementHeader | undefined;

  const assign: Receiver = (value, { timestamp, pane }) => {
    const windows = windowFn.assign(timestamp, value);
    if (windows.length === 0) return undefined;
    if (windows !== last?.windows || timestamp !== last.timestamp || pane !== last.pane) {
      last = { timestamp, windows, pane };
    }
    return output(value, last);
  };
  return { receive: inEachWindow(assign) };
}

function assignerOf(site: OperatorSite): Pick<WindowFn, "assign"> {
  const { windowFn: spec = {} } = decodeMessage("WindowIntoPayload", site.transform.spec?.payload);
  const windowFn = windowFnBehind(spec, site);
  if (spec.urn !== STEP_URNS.windowFn) return windowFn;
  return { assign: (timestamp, element) => checkedCopy(windowFn.assign(timestamp, element), timestamp) };
}

/** The user's window function, or one of Beam's standard ones. */
export function windowFnBehind(spec: FunctionSpec, site: OperatorSite): WindowFn {
  const step = spec.urn === STEP_URNS.windowFn ? site.program.step(spec.payload ?? new Uint8Array()) : undefined;
  const windowFn = step?.kind === "windowFn" ? step.fn : standardWindowFn(spec);
  if (windowFn) return windowFn;
  throw unknownFunction(site);
}

/** A copy, since headers are compared by identity and a user's function may reuse its array. */
function checkedCopy(windows: readonly Window[], timestamp: number): Window[] {
  const refuse = (problem: string): never => {
    throw new BeamlineError("invalid-pipeline", `Its window function's assign ${problem}.`);
  };
  if (!Array.isArray(windows)) refuse(`must return an array of { start, end }; got ${describeKind(windows)}`);
  return windows.map((window: Window | undefined) => {
    const { start = Number.NaN, end = Number.NaN } = window ?? {};
    if (!Number.isSafeInteger(start) || !Number.isSafeInteger(end) || end <= start) {
      refuse(`must give whole milliseconds with start before end; got start ${start} and end ${end}`);
    }
    if (end <= timestamp) {
      refuse(`put an element at ${formatTime(timestamp)} in a window that is over by then, at ${formatTime(end)}`);
    }
    return { start, end };
  });
}
