import { encodeMessage } from "../../proto/codec.js";
import { TRANSFORM_URNS } from "../../proto/urns.js";
import { defaultCoder } from "../coders/default-coder.js";
import { requireCoder } from "../coders/require-coder.js";
import type { CombineFn } from "../combine/combine-fn.js";
import { invalidStep } from "../errors.js";
import type { CollectionNode } from "../graph/nodes.js";
import type { ElementContext } from "../steps/context.js";
import { type AddCoder, MAIN_TAG, STEP_URNS } from "../steps/definition.js";
import type { SideInput } from "../steps/side-input.js";
import { isGlobal } from "../windowing/window-fn.js";
import { addImpulse } from "./create.js";
import { addDoFn, addMap } from "./do-fn.js";
import { addFlatten } from "./flatten.js";
import { addGroupByKey } from "./group-by-key.js";
import { pairCoder, pairParts } from "./pair-coder.js";

/** A `CombineFn` with its types erased. */
export type AnyCombineFn = CombineFn<unknown, unknown, unknown>;

/** Checks what the step called `name` was given to combine with. */
export function requireCombineFn(name: string, fn: AnyCombineFn): void {
  for (const method of ["create", "add", "merge", "extract"] as const) {
    if (typeof fn?.[method] !== "function") {
      throw invalidStep(name, `needs a CombineFn such as sum(), but what it was given has no ${method} function.`);
    }
  }
  if (fn.accumulatorCoder !== undefined) requireCoder(fn.accumulatorCoder, "accumulatorCoder", name);
}

/** Adds the composite that runners know how to lift. `keyed` must have a coder from `pairCoder`. */
export function addCombinePerKey(keyed: CollectionNode, name: string, fn: AnyCombineFn): CollectionNode {
  requireCombineFn(name, fn);
  const { graph } = keyed;
  const combineFn = { urn: STEP_URNS.combineFn, payload: graph.host.stepPayload(name) };
  const spec = (addCoder: AddCoder) => ({
    urn: TRANSFORM_URNS.combinePerKey,
    payload: encodeMessage("CombinePayload", {
      combineFn,
      accumulatorCoderId: addCoder(fn.accumulatorCoder ?? defaultCoder),
    }),
  });
  const expand = (): CollectionNode => {
    const grouped = addGroupByKey(keyed, `${name}/Group`);
    return graph.addStep({
      name: `${name}/Combine`,
      inputs: { [MAIN_TAG]: grouped },
      outputs: { [MAIN_TAG]: { ...grouped, coder: pairCoder(pairParts(keyed).key, undefined) } },
      // Beam's Java runners do not take combine_grouped_values for a step that they can run.
      spec: () => ({ urn: TRANSFORM_URNS.parDo, payload: encodeMessage("ParDoPayload", { doFn: combineFn }) }),
      inHarness: true,
    })[MAIN_TAG];
  };
  return graph.composite(name, expand, (combined) => ({
    inputs: { [MAIN_TAG]: keyed },
    outputs: { [MAIN_TAG]: combined },
    spec,
    inHarness: true,
    definition: { kind: "combineFn", name, fn },
    fingerprint: () => `${fn.add}${fn.extract}`,
  }));
}

/** Adds a combine of all elements, which `addPerKey` combines under one key. */
export function addCombineGlobally(
  input: CollectionNode,
  name: string,
  fn: AnyCombineFn,
  addPerKey: (keyed: CollectionNode) => CollectionNode,
): CollectionNode {
  const keyed = addMap(input, `${name}:Keyed`, (value) => [null, value], pairCoder(undefined, input.coder));
  const combined = addMap(addPerKey(keyed), `${name}:Values`, secondOf, undefined);
  // Only one window is certain to exist without any element in it.
  if (!(input.bounded && isGlobal(input.windowing.fn))) return combined;

  const marks = addMap(combined, `${name}:Marks`, () => true, undefined);
  const isEmpty: SideInput<boolean> = {
    node: marks,
    access: "iterable",
    open: async (source) => (await source.values().toArray()).length === 0,
  };
  const ifEmpty = addDoFn(
    addImpulse(input.graph, `${name}:Impulse`),
    `${name}:IfEmpty`,
    {
      sideInputs: { isEmpty },
      process: (_: unknown, { sideInputs }: ElementContext<{ isEmpty: boolean }>) =>
        sideInputs.isEmpty ? [fn.extract(fn.create())] : [],
    },
    { output: { windowing: combined.windowing } },
  );
  return addFlatten(combined, [ifEmpty[MAIN_TAG]], `${name}:Result`);
}

/** Adds a step that keeps one of each element in each window. */
export function addDistinct(input: CollectionNode, name: string): CollectionNode {
  const keyed = addMap(input, `${name}:Keyed`, (element) => [element, null], pairCoder(input.coder, undefined));
  const nothing = (): null => null;
  const combined = addCombinePerKey(keyed, name, { create: nothing, add: nothing, merge: nothing, extract: nothing });
  const process = ([element]: [unknown, null], { pane }: ElementContext): unknown[] => (pane.isFirst ? [element] : []);
  return addDoFn(combined, `${name}:First`, { process }, { output: { coder: input.coder } })[MAIN_TAG];
}

function secondOf([, value]: [unknown, unknown]): unknown {
  return value;
}
