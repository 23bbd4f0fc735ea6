import { isDeepStrictEqual } from "node:util";
import { decodeMessage } from "../../proto/codec.js";
import type { FunctionSpec } from "../../proto/messages.js";
import { TRANSFORM_URNS } from "../../proto/urns.js";
import { invalidStep } from "../../sdk/errors.js";
import { foreignCoder } from "../../sdk/expansion/foreign-coder.js";
import type { Program } from "../../sdk/graph/program.js";
import { MAIN_TAG } from "../../sdk/steps/definition.js";
import { standardWindowFn } from "../../sdk/windowing/window-fn.js";
import type { PipelineEditor, Step } from "../rewrites/pipeline-editor.js";
import type { ExternalStep } from "./expansion-request.js";
import type { ExpandedOutputs } from "./merge-expansion.js";
import { declarePythonOutput } from "./python-output.js";

/** Points the steps that were built on `step`'s declared outputs at its real ones, and checks that they fit. */
export function connectOutputs(
  editor: PipelineEditor,
  step: ExternalStep,
  { declared, actual }: ExpandedOutputs,
  program: Program,
): void {
  for (const [tag, placeholder] of Object.entries(declared)) {
    const arrival = editor.steps().find(({ id }) => id === `${step.id}:${tag}`) as Step;
    const arrived = arrival.transform.outputs?.[MAIN_TAG] ?? "";
    // What nobody reads need not be readable, nor exist: a sink may be applied with no word on its outputs.
    const isRead = readersOf(editor, arrived).length > 0;
    if (!isRead) {
      removeStep(editor, arrival.id);
      rewire(editor, arrived, undefined);
    }
    const id = readersOf(editor, placeholder).length > 0 ? outputFor(step, tag, actual) : undefined;
    if (id !== undefined && step.declaration.typedOutputs.includes(tag)) {
      declarePythonOutput(editor, id, editor.collection(placeholder).coderId);
    }
    if (id !== undefined && isRead) checkArrival(editor, step, { tag, id, arrival, arrived }, program);
    rewire(editor, placeholder, id);
  }
  const { subtransforms, inputs = {} } = editor.transforms[step.id] ?? {};
  const outputs = Object.values(actual);
  // Runners would take a transform that only hands back its input for a primitive that they do not know.
  if (!subtransforms && outputs.length > 0 && outputs.every((id) => Object.values(inputs).includes(id))) {
    removeStep(editor, step.id);
  }
  if (outputs.some((id) => !editor.isBounded(id))) spreadUnboundedness(editor);
}

function readersOf(editor: PipelineEditor, collection: string): Step[] {
  const reads = ({ transform }: Step): boolean => Object.values(transform.inputs ?? {}).includes(collection);
  return editor.steps().filter((step) => !step.transform.subtransforms && reads(step));
}

function outputFor({ id, declaration }: ExternalStep, tag: string, actual: Readonly<Record<string, string>>): string {
  const tags = Object.keys(actual);
  const chosen = declaration.taggedOutputs ? tag : tags.length === 1 ? tags[0] : "output";
  if (chosen !== undefined && Object.hasOwn(actual, chosen)) return actual[chosen] as string;
  if (tags.length === 0) throw invalidStep(id, "has no output, but a later step reads one.");
  const has = tags.map((each) => `"${each}"`).join(", ");
  if (declaration.taggedOutputs) throw invalidStep(id, `has no output "${tag}". Its outputs are ${has}.`);
  throw invalidStep(id, `has the outputs ${has}. Name those that you need with outputs: { ... }.`);
}

function checkArrival(
  editor: PipelineEditor,
  step: ExternalStep,
  { tag, id, arrival, arrived }: { tag: string; id: string; arrival: Step; arrived: string },
  program: Program,
): void {
  const { doFn } = decodeMessage("ParDoPayload", arrival.transform.spec?.payload);
  const definition = program.step(doFn?.payload ?? new Uint8Array());
  const declared = definition.kind === "doFn" ? definition.boundary?.input : undefined;
  const role = step.declaration.taggedOutputs ? `its output "${tag}"` : "its output";
  foreignCoder(editor.collection(id).coderId ?? "", editor.coders, declared, { step: step.id, role });

  // SDKs spell the same windows differently, for instance with or without an offset of zero.
  const respelled = (windowFn: FunctionSpec = {}): FunctionSpec | undefined => standardWindowFn(windowFn)?.spec;
  const { windowFn } = editor.strategyOf(id);
  if (!isDeepStrictEqual(respelled(windowFn), respelled(editor.strategyOf(arrived).windowFn))) {
    const advice = respelled(windowFn) ? "Say which with the option windows." : "Have it end in standard windows.";
    throw invalidStep(step.id, `gives ${role} in other windows than expected (${windowFn?.urn}). ${advice}`);
  }
}

/** Replaces the collection `from` in every step; `undefined` removes it. */
function rewire(editor: PipelineEditor, from: string, to: string | undefined): void {
  for (const { transform } of editor.steps()) {
    for (const ids of [transform.inputs ?? {}, transform.outputs ?? {}]) {
      for (const tag of Object.keys(ids).filter((each) => ids[each] === from)) {
        if (to === undefined) delete ids[tag];
        else ids[tag] = to;
      }
    }
  }
}

/** Removes a step, and each composite that this leaves empty. */
function removeStep(editor: PipelineEditor, id: string): void {
  const parent = editor.steps().find(({ transform }) => transform.subtransforms?.includes(id));
  if (parent?.transform.subtransforms?.length === 1) removeStep(editor, parent.id);
  else editor.remove(id);
}

/** A source may turn out to have no end although the user did not say so. Then neither has what follows it. */
function spreadUnboundedness(editor: PipelineEditor): void {
  for (const { transform } of editor.steps().filter((step) => !step.transform.subtransforms)) {
    const { spec, inputs = {}, outputs = {} } = transform;
    const { sideInputs = {} } = spec?.urn === TRANSFORM_URNS.parDo ? decodeMessage("ParDoPayload", spec.payload) : {};
    if (Object.entries(inputs).every(([tag, id]) => Object.hasOwn(sideInputs, tag) || editor.isBounded(id))) continue;
    for (const id of Object.values(outputs)) editor.collection(id).isBounded = "UNBOUNDED";
  }
}
