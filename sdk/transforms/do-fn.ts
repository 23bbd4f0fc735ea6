import { encodeMessage } from "../../proto/codec.js";
import type { ParDoPayload, SideInput as SideInputProto } from "../../proto/messages.js";
import { REQUIREMENT_URNS, SIDE_INPUT_URNS, TRANSFORM_URNS } from "../../proto/urns.js";
import { wrongArgument } from "../arguments.js";
import type { Coder } from "../coders/coder.js";
import { defaultCoder } from "../coders/default-coder.js";
import { requireCoder } from "../coders/require-coder.js";
import { describeKind, invalidStep } from "../errors.js";
import type { CollectionNode, CollectionShape, StepNode } from "../graph/nodes.js";
import { callPolicyOf } from "../steps/call-policy.js";
import {
  type AddCoder,
  DEAD_LETTER_TAG,
  type DoFnStep,
  MAIN_TAG,
  type ResultShape,
  STEP_URNS,
  type StatefulParts,
  type UserFn,
} from "../steps/definition.js";
import type { OutputSpec } from "../steps/emission.js";
import type { CallOptions } from "../steps/par-do.js";
import type { SideInput } from "../steps/side-input.js";
import { type Duration, toMillis } from "../time.js";
import type { Windowing } from "../windowing/strategy.js";
import { isGlobal } from "../windowing/window-fn.js";
import { pairCoderOf } from "./pair-coder.js";

/** Any function, before its types are erased. */
export type AnyFn = (...args: never[]) => unknown;

/** An element-wise step as a user declares it, with its types erased. Methods are called with this object as `this`. */
export interface DoFnDeclaration extends CallOptions {
  readonly process: AnyFn;
  readonly setup?: AnyFn;
  readonly startBundle?: AnyFn;
  readonly finishBundle?: AnyFn;
  readonly teardown?: AnyFn;
  readonly sideInputs?: unknown;
  readonly outputs?: unknown;
  readonly deadLetter?: boolean;
  readonly allowedSkew?: Duration;
  readonly finalizes?: boolean;
  readonly stableInput?: boolean;
}

/** What the operation that adds a step decides about it. */
export interface DoFnSettings extends Pick<StepNode, "requirements" | "annotations" | "fingerprint"> {
  /** Default `flatMap`. */
  readonly shape?: ResultShape;
  readonly ignoresWindow?: boolean;
  /** How the outputs differ from the input's boundedness and windowing, and the main output's coder. */
  readonly output?: Partial<CollectionShape>;
  readonly stateful?: StatefulParts;
  readonly splittable?: unknown;
  readonly boundary?: DoFnStep["boundary"];
  /** More fields for the payload. */
  readonly payload?: (addCoder: AddCoder) => ParDoPayload;
}

/** A step's outputs by tag. */
export type DoFnOutputs = Record<string, CollectionNode> & { readonly [MAIN_TAG]: CollectionNode };

/** Adds a ParDo under a name from `graph.claimName`. Every element-wise operation ends here. */
export function addDoFn(
  input: CollectionNode,
  name: string,
  declared: DoFnDeclaration,
  settings: DoFnSettings = {},
): DoFnOutputs {
  if (typeof declared.process !== "function") {
    throw invalidStep(name, `needs a function to call for each element; got ${describeKind(declared.process)}.`);
  }
  const sides = Object.entries((declared.sideInputs ?? {}) as Record<string, SideInput<unknown>>);
  const sideNodes = sides.map(([tag, side]) => [tag, addSideInput(input, name, tag, side)] as const);
  const tagged = Object.entries((declared.outputs ?? {}) as Record<string, OutputSpec<unknown>>);
  const method = (fn: AnyFn | undefined): UserFn | undefined => fn && boundTo(declared, fn);
  const definition: DoFnStep = {
    kind: "doFn",
    name,
    shape: settings.shape ?? "flatMap",
    process: boundTo(declared, declared.process),
    ignoresWindow: settings.ignoresWindow ?? false,
    setup: method(declared.setup),
    startBundle: method(declared.startBundle),
    finishBundle: method(declared.finishBundle),
    teardown: method(declared.teardown),
    outputTags: tagged.map(([tag]) => tag),
    sideInputs: Object.fromEntries(
      sides.map(([tag, { access, open, node }]) => [tag, { access, open, windowFn: node.windowing.fn }]),
    ),
    policy: callPolicyOf(name, declared),
    allowedSkew: skewOf(name, declared.allowedSkew),
    finalizes: declared.finalizes ?? false,
    stateful: settings.stateful,
    splittable: settings.splittable,
    boundary: settings.boundary,
  };

  const main: CollectionShape = {
    bounded: input.bounded,
    windowing: input.windowing,
    coder: undefined,
    ...settings.output,
  };
  const outputs = new Map([[MAIN_TAG, main]]);
  if (declared.deadLetter) outputs.set(DEAD_LETTER_TAG, { ...main, coder: undefined });
  for (const [tag, spec] of tagged) {
    if (outputs.has(tag)) throw invalidStep(name, `has an output called "${tag}" already. Choose another tag.`);
    if (typeof spec !== "object" || spec === null) throw wrongArgument(spec, `outputs.${tag}`, "an output()", name);
    outputs.set(tag, { ...main, coder: spec.coder && requireCoder(spec.coder, `the coder of outputs.${tag}`, name) });
  }

  // A stateful step gets it from a step of its own; see addStateful.
  const stableInput = settings.stateful ? undefined : declared.stableInput;
  const payload = (addCoder: AddCoder): ParDoPayload => ({
    doFn: { urn: STEP_URNS.doFn, payload: input.graph.host.stepPayload(name) },
    sideInputs: Object.fromEntries(sides.map(([tag, side]) => [tag, sideInputProto(side)])),
    requestsFinalization: definition.finalizes,
    requiresStableInput: stableInput,
    ...settings.payload?.(addCoder),
  });
  return input.graph.addStep({
    name,
    inputs: { [MAIN_TAG]: input, ...Object.fromEntries(sideNodes) },
    outputs: Object.fromEntries(outputs),
    spec: (addCoder) => ({ urn: TRANSFORM_URNS.parDo, payload: encodeMessage("ParDoPayload", payload(addCoder)) }),
    inHarness: true,
    definition,
    requirements: [
      ...(settings.requirements ?? []),
      ...(definition.finalizes ? [REQUIREMENT_URNS.finalization] : []),
      ...(stableInput ? [REQUIREMENT_URNS.stableInput] : []),
    ],
    annotations: settings.annotations,
    fingerprint: settings.fingerprint ?? (() => String(declared.process)),
  }) as DoFnOutputs;
}

/** Gives a method its object as `this`. An arrow function has no use for that, and stays as it is for speed. */
export function boundTo(declaration: object, fn: AnyFn): UserFn {
  return (/\b(?:this|super)\b/.test(String(fn)) ? fn.bind(declaration) : fn) as UserFn;
}

/** Adds one of our own one-to-one steps, which does not look at the window. */
export function addMap<T>(
  input: CollectionNode,
  name: string,
  fn: (element: T) => unknown,
  coder: Coder<unknown> | undefined,
): CollectionNode {
  return addDoFn(input, name, { process: fn }, { shape: "map", ignoresWindow: true, output: { coder } })[MAIN_TAG];
}

/** Adds a step that passes its elements on as they are, under their own coder unless `output` has another. */
export function addIdentity(
  input: CollectionNode,
  name: string,
  { output, boundary, stableInput }: Pick<DoFnSettings, "output" | "boundary"> & Pick<DoFnDeclaration, "stableInput">,
): CollectionNode {
  const settings = { shape: "map", ignoresWindow: true, output: { coder: input.coder, ...output }, boundary } as const;
  return addDoFn(input, name, { process: (element: unknown) => element, stableInput }, settings)[MAIN_TAG];
}

/** The same elements under another coder. */
export function addRecode(input: CollectionNode, name: string, coder: Coder<unknown> | undefined): CollectionNode {
  return addIdentity(input, name, { output: { coder } });
}

/** The same elements in the same windows, which the next grouping treats as `windowing` says. */
export function addRewindowed(input: CollectionNode, name: string, windowing: Windowing): CollectionNode {
  return addIdentity(input, name, { output: { windowing } });
}

/** Checks that an element is a pair, on behalf of `step`. `reason` says why, as in "groups by key". */
export function pairCheck(step: string, reason: string): (element: unknown) => readonly [unknown, unknown] {
  return (element) => {
    if (Array.isArray(element) && element.length === 2) return element as [unknown, unknown];
    const got = describeKind(element);
    throw invalidStep(
      step,
      `${reason}, so its input must be [key, value] pairs; got ${got}. Add .keyBy(...) before it.`,
    );
  };
}

/**
 * What a grouping, a stateful step or a map side input reads: checked pairs, under a real KV coder. Flink finds state
 * by the name of this collection, so it is named after `step` and not after whatever comes before it.
 */
export function addKeyed(input: CollectionNode, step: string, reason: string): CollectionNode {
  return addMap(input, `${step}:Keyed`, pairCheck(step, reason), pairCoderOf(input));
}

function addSideInput(main: CollectionNode, step: string, tag: string, side: SideInput<unknown>): CollectionNode {
  if (tag === MAIN_TAG) throw invalidStep(step, `has a side input called "${tag}". Choose another name.`);
  if (typeof side?.open !== "function") {
    throw invalidStep(
      step,
      `has the side input "${tag}", which must come from asValue, asIterable, asMap or asMultimap.`,
    );
  }
  const { fn } = side.node.windowing;
  if (fn.merge) {
    throw invalidStep(step, `has the side input "${tag}" in merging windows. Put it in other windows first.`);
  }
  if (isGlobal(main.windowing.fn) && !isGlobal(fn)) {
    throw invalidStep(
      step,
      `is in the global window, so no window of its side input "${tag}" matches. Window the main input too.`,
    );
  }
  const owner = `${step}:${tag}`;
  const node = side.access === "multimap" ? addKeyed(side.node, owner, "is a side input read by key") : side.node;
  if (!side.prepare) return node;
  const output = { coder: side.prepare.coder(node.coder ?? defaultCoder) };
  return addDoFn(node, `${owner}:Panes`, { process: side.prepare.map }, { shape: "map", output })[MAIN_TAG];
}

function sideInputProto({ access, node }: SideInput<unknown>): SideInputProto {
  return {
    accessPattern: { urn: SIDE_INPUT_URNS[access] },
    viewFn: { urn: "beamline:view_fn:v1" },
    windowMappingFn: {
      urn: "beamline:window_mapping_fn:v1",
      payload: encodeMessage("FunctionSpec", node.windowing.strategy.windowFn ?? {}),
    },
  };
}

function skewOf(step: string, skew: Duration = 0): number {
  return skew === Number.POSITIVE_INFINITY ? skew : toMillis(skew, `The allowedSkew of step "${step}"`);
}
