import { decodeMessage } from "../../proto/codec.js";
import { type DoFnStep, MAIN_TAG, type StatefulParts, type UserFn } from "../../sdk/steps/definition.js";
import { firingStep } from "../../sdk/windowing/keyed-panes/firing-step.js";
import { groupedValues } from "../../sdk/windowing/keyed-panes/grouped-values.js";
import type { Operator, OperatorSite } from "../operators/operator.js";
import { parDoPayloadOf } from "../operators/payloads.js";
import { windowFnBehind } from "../operators/window-into.js";
import { partOf } from "../stage-coders.js";
import { StatefulOperator } from "../stateful/stateful-operator.js";

/** Groups a stream's placed values with state and timers, and gives each pane as its trigger fires. */
export function fireKeyWindows(site: OperatorSite): Operator {
  const strategy = decodeMessage("WindowingStrategy", parDoPayloadOf(site).doFn?.payload);
  // The input is [key, [place, values]].
  const valueCoder = partOf(partOf(partOf(site.coders.element(site.transform.inputs?.[MAIN_TAG] ?? ""), 1), 1), 0);
  const fn = windowFnBehind(strategy.windowFn ?? {}, site);
  const { process, allowedSkew, ...parts } = firingStep(fn, strategy, groupedValues(valueCoder));
  const step: DoFnStep = {
    kind: "doFn",
    name: site.transform.uniqueName ?? site.transformId,
    shape: "flatMap",
    process: process as UserFn,
    ignoresWindow: false,
    setup: undefined,
    startBundle: undefined,
    finishBundle: undefined,
    teardown: undefined,
    outputTags: [],
    sideInputs: {},
    policy: undefined,
    allowedSkew,
    finalizes: false,
    stateful: { ...parts, onWindowExpiry: undefined, timeSorted: false } as StatefulParts,
  };
  return new StatefulOperator(site, step);
}
