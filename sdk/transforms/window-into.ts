import { encodeMessage } from "../../proto/codec.js";
import { TRANSFORM_URNS } from "../../proto/urns.js";
import { refuseUnknownOptions } from "../arguments.js";
import { describeKind, inStep, invalidStep } from "../errors.js";
import type { CollectionNode } from "../graph/nodes.js";
import { MAIN_TAG, STEP_URNS } from "../steps/definition.js";
import { type WindowOptions, windowingOf } from "../windowing/strategy.js";
import type { WindowFn } from "../windowing/window-fn.js";

const OPTIONS: readonly (keyof WindowOptions)[] = [
  "trigger",
  "allowedLateness",
  "accumulation",
  "timestampCombiner",
  "name",
];

/** Adds a step that assigns windows. */
export function addWindowInto(
  input: CollectionNode,
  name: string,
  fn: WindowFn,
  options: WindowOptions,
): CollectionNode {
  if (typeof fn?.assign !== "function") {
    throw invalidStep(name, `needs windows such as fixedWindows("1m"); got ${describeKind(fn)}.`);
  }
  if (fn.problem) throw invalidStep(name, `has bad windows. ${fn.problem}`);
  inStep(name, "has bad options.", () => refuseUnknownOptions(options, "window", OPTIONS));
  const windowFn = fn.spec ?? { urn: STEP_URNS.windowFn, payload: input.graph.host.stepPayload(name) };
  return input.graph.addStep({
    name,
    inputs: { [MAIN_TAG]: input },
    outputs: { [MAIN_TAG]: { ...input, windowing: windowingOf(name, fn, windowFn, options) } },
    spec: () => ({ urn: TRANSFORM_URNS.windowInto, payload: encodeMessage("WindowIntoPayload", { windowFn }) }),
    inHarness: true,
    definition: { kind: "windowFn", name, fn },
  })[MAIN_TAG];
}
