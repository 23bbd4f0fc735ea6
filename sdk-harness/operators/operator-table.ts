import { TRANSFORM_URNS } from "../../proto/urns.js";
import { GROUPED_STATE_URN } from "../../sdk/state/hidden-state.js";
import { PACK_SIDE_INPUT_URN } from "../../sdk/state/packed-side-input.js";
import { STEP_URNS } from "../../sdk/steps/definition.js";
import { GATHERING_URNS } from "../../sdk/steps/gathered-side-input.js";
import { PACKING_URNS, SHORT_BLOCK_VALUES } from "../../sdk/steps/packed-values.js";
import { HARNESS_GROUPING_URNS } from "../../sdk/windowing/keyed-panes/placed-values.js";
import { DoFnInvoker } from "../do-fn/do-fn-invoker.js";
import { fireKeyWindows } from "../grouping/firing-operator.js";
import { mergeKeyWindows, placeValues } from "../grouping/merge-operator.js";
import { packValues, unpackValues } from "../grouping/packed-values.js";
import { dropPhantomPanes } from "../grouping/phantom-panes.js";
import { reifyValues, unreifyValues } from "../grouping/reified-values.js";
import {
  pairWithRestriction,
  processSizedRestrictions,
  splitAndSizeRestrictions,
  truncateSizedRestrictions,
} from "../splittable/splittable-operators.js";
import { holdSideInput, unwrapSideElements, wrapSideElements } from "../state/gathered-elements.js";
import { packSideInput } from "../state/packed-elements.js";
import { GroupedOperator } from "../stateful/grouped-operator.js";
import { StatefulOperator } from "../stateful/stateful-operator.js";
import { combineGroupedValues, convertToAccumulators, extractOutputs, mergeAccumulators } from "./combine.js";
import { dataSink } from "./data-sink.js";
import { DataSource } from "./data-source.js";
import { elementsToString } from "./elements-to-string.js";
import { mapWindows } from "./map-windows.js";
import type { Operator, OperatorFactory, OperatorSite } from "./operator.js";
import { doFnStepOf, parDoPayloadOf, unknownFunction } from "./payloads.js";
import { precombine } from "./precombine.js";
import { windowInto } from "./window-into.js";

/** ParDos, by the URN of their `do_fn`: the user's steps, and those that rewrites insert. */
const DO_FN_OPERATORS: Readonly<Record<string, OperatorFactory>> = {
  [STEP_URNS.doFn]: userStep,
  [STEP_URNS.combineFn]: combineGroupedValues,
  [PACK_SIDE_INPUT_URN]: packSideInput,
  [GATHERING_URNS.wrap]: wrapSideElements,
  [GATHERING_URNS.hold]: holdSideInput,
  [GATHERING_URNS.unwrap]: unwrapSideElements,
  [HARNESS_GROUPING_URNS.relabel]: (site) => ({ receive: site.output() }),
  [HARNESS_GROUPING_URNS.place]: placeValues,
  [HARNESS_GROUPING_URNS.merge]: mergeKeyWindows,
  [HARNESS_GROUPING_URNS.fire]: fireKeyWindows,
  [HARNESS_GROUPING_URNS.reify]: reifyValues,
  [HARNESS_GROUPING_URNS.unreify]: unreifyValues,
  [PACKING_URNS.pack]: packValues,
  [PACKING_URNS.packShort]: (site) => packValues(site, SHORT_BLOCK_VALUES),
  [PACKING_URNS.unpack]: unpackValues,
  [HARNESS_GROUPING_URNS.dropPhantoms]: dropPhantomPanes,
  [GROUPED_STATE_URN]: (site) => new GroupedOperator(site, doFnStepOf(site)),
};

/** All other transforms, by their own URN. */
const TRANSFORM_OPERATORS: Readonly<Record<string, OperatorFactory>> = {
  [TRANSFORM_URNS.dataSource]: (site) => new DataSource(site),
  [TRANSFORM_URNS.dataSink]: dataSink,
  [TRANSFORM_URNS.flatten]: (site) => ({ receive: site.output() }),
  [TRANSFORM_URNS.windowInto]: windowInto,
  [TRANSFORM_URNS.mapWindows]: mapWindows,
  [TRANSFORM_URNS.toString]: elementsToString,
  [TRANSFORM_URNS.combinePerKeyPrecombine]: precombine,
  [TRANSFORM_URNS.combinePerKeyMergeAccumulators]: mergeAccumulators,
  [TRANSFORM_URNS.combinePerKeyExtractOutputs]: extractOutputs,
  [TRANSFORM_URNS.combinePerKeyConvertToAccumulators]: convertToAccumulators,
  [TRANSFORM_URNS.combineGroupedValues]: combineGroupedValues,
  [TRANSFORM_URNS.sdfPairWithRestriction]: pairWithRestriction,
  [TRANSFORM_URNS.sdfSplitAndSizeRestrictions]: splitAndSizeRestrictions,
  [TRANSFORM_URNS.sdfProcessSizedElementAndRestrictions]: processSizedRestrictions,
  [TRANSFORM_URNS.sdfTruncateSizedRestrictions]: truncateSizedRestrictions,
};

function userStep(site: OperatorSite): Operator {
  const step = doFnStepOf(site);
  return step.stateful ? new StatefulOperator(site, step) : new DoFnInvoker(site, step);
}

/** Builds the operator that runs a transform. */
export function createOperator(site: OperatorSite): Operator {
  const urn = site.transform.spec?.urn ?? "";
  const [table, key = ""] =
    urn === TRANSFORM_URNS.parDo ? [DO_FN_OPERATORS, parDoPayloadOf(site).doFn?.urn] : [TRANSFORM_OPERATORS, urn];
  const factory = Object.hasOwn(table, key) ? table[key] : undefined;
  if (!factory) throw unknownFunction(site);
  return factory(site);
}
